"""Plays a community of homes through the production allocation, settlement and control core."""
