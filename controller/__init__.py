"""Settings, strategies, the tracker, the guard, and the daemon that runs them."""
