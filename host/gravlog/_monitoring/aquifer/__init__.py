"""Specific yield from gravity and water levels."""
