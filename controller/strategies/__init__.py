"""Each strategy turns a Snapshot into a Decision, once per interval."""
