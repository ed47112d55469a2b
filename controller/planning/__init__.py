"""Forecasts, and plans for the batteries that cut the bill."""
