"""What the commands share: arguments and output."""
