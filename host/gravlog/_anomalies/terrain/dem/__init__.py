"""Terrain and isostasy from digital elevation models. Needs the `terrain` extra.

Stations are split into groups (`groups`), each with a grid of its own. The rasters are laid on
that grid (`mosaic`) and averaged into blocks of 1, 2, 4, ... cells (`pyramid`), of which each
station sums nested windows (`windows`, `sums`): the cost grows with the logarithm of the radius.
"""
