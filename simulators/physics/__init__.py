"""Physical models of a home and its equipment."""
