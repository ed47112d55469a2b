"""Each interval's energies and decision, and each day's sums and bills, in SQLite."""
