"""Dial tables."""
