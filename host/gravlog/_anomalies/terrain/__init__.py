"""Terrain corrections, from field notes and elevation models."""
