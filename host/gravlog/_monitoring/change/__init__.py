"""Gravity change between campaigns."""
