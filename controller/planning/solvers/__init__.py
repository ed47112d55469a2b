"""The best schedule when load, generation and prices are known."""
