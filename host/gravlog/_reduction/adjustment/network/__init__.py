"""The least-squares machinery, on plain arrays."""
