"""Figures for print, drawn with matplotlib. Needs the `maps` extra."""
