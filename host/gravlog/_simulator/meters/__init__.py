"""What simulated meters send, and when."""
