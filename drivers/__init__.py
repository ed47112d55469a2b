"""Everything that talks to the outside: devices, feeds and files."""
