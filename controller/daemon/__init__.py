"""The running controller: devices on one side, the core on the other, and the fail-safes between."""
