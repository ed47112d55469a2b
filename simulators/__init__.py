"""Physical models, device emulators, replay, and the studies built on replay."""
