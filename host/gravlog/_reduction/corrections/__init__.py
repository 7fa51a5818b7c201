"""What is added to each reading."""
