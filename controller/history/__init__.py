"""Each interval's energies and decision, in SQLite."""
