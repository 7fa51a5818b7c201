"""Vertical attraction of columns of ground, as a length: times Gρ, it is an acceleration.

A column from z₁ to z₂ (up from the station) pulls upward with Gρ ∬ (1/l₁ − 1/l₂) dx dy, where
l = √(x² + y² + z²). With z₁ at the station's level that is the column's terrain correction.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gravlog._base.arrays import Floats

Real = TypeVar("Real", np.float32, np.float64)


def sheet_m(x_m: Floats, y_m: Floats, z_m: Floats, radius_m: ArrayLike) -> Floats:
    """∬ dx dy / l, exactly, over the part of a rectangle within a radius of the station.

    The first axis of x and y holds the rectangle's two sides. Two sheets make an exact prism,
    and the radius cuts it along a circle, so that zones join with no gap or overlap.
    """
    corners = _quadrant_m(x_m[:, None], y_m[None, :], np.abs(z_m), np.asarray(radius_m))
    return np.asarray(corners[1, 1] - corners[1, 0] - corners[0, 1] + corners[0, 0])


def _quadrant_m(x: Floats, y: Floats, z: Floats, radius: Floats) -> Floats:
    """The sheet from (0, 0) to (x, y): two right triangles and the sector between them."""
    across, along = np.minimum(np.abs(x), radius), np.minimum(np.abs(y), radius)
    side = np.minimum(along, np.sqrt(radius**2 - across**2))
    end = np.minimum(across, np.sqrt(radius**2 - along**2))
    total = _triangle_m(across, side, z) + _triangle_m(along, end, z) - z * np.pi / 2
    if (side < along).any():
        sector = np.pi / 2 - np.arctan2(side, across) - np.arctan2(end, along)
        total += np.where(side < along, np.hypot(radius, z) * sector, 0.0)
    return np.asarray(np.sign(x) * np.sign(y) * total)


def _triangle_m(base: Floats, side: Floats, z: Floats) -> Floats:
    """∫ l dθ along a side that stands at right angles on the end of a base."""
    foot_squared = base**2 + z**2 + 1e-20
    slant = np.sqrt(foot_squared + side**2)
    rim = base * np.log((side + slant) / np.sqrt(foot_squared))
    return np.asarray(rim + z * np.arctan2(z * side, base * slant))


def line_per_m(
    distance_m2: NDArray[Real],
    foot_m: NDArray[Real],
    rise_m: NDArray[Real],
    variance_m2: NDArray[Real],
) -> NDArray[Real]:
    """1/l₁ − 1/l₂ of a far column from `foot_m` to a rough top `rise_m` above it on average.

    The top enters by its mean square. The difference is written as a quotient, which keeps its
    precision in 32 bits.
    """
    excess = rise_m * (rise_m + 2 * foot_m) + variance_m2
    near_squared = distance_m2 + foot_m * foot_m
    near, far = np.sqrt(near_squared), np.sqrt(near_squared + excess)
    return np.asarray(excess / (near * far * (near + far)), dtype=distance_m2.dtype)
