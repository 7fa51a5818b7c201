"""What a user may choose about a reduction, and the file that keeps it."""
