"""Snapshot, decision, tracker, guard: the control path that the daemon and the replay share. It has no I/O."""
