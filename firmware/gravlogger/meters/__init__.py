"""From the meter's bytes to stored readings."""
