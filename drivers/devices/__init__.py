"""Devices as the daemon sees them, whatever their protocol."""
