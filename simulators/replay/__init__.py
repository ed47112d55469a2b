"""Plays data through the production controller."""
