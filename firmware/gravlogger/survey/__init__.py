"""Occupations, their statistics and their warnings."""
