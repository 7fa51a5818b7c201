"""The optional GNSS receiver: where the logger is, where it has stood, and the time."""
