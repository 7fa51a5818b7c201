"""Grids, maps and profiles."""
