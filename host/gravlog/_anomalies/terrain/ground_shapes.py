"""Terrain corrections of simple shapes near a station, as lengths: times Gρ, accelerations.

A section is a broken line of (distance, height) points in metres from the station. The last
height holds to the radius. Hills and hollows of one shape have the same correction.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from gravlog._anomalies.terrain.attraction import sheet_m

Section = Sequence[tuple[float, float]]

SENSOR_HEIGHT_M = 0.122  # above the top of a post: Plouff's 0.40 foot

# Gauss-Legendre on 0..1, crowded toward both ends, where the integrands are steep.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_PLACES = (1 + np.sin(_NODES * np.pi / 2)) / 2
_SHARES = _WEIGHTS * np.cos(_NODES * np.pi / 2) * np.pi / 4


def half_profile_m(section: Section, radius_m: float) -> float:
    """One side of the station, where the ground is the same along every line across the section.

    2 ∫ [asinh(a/x) − asinh(a/√(x² + z²))] dx, with a = √(R² − x²): Gettings (2011), eq. 2.18,
    and Plouff (2000), appendix 9, without their division into prisms.
    """

    def strip(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        half_chord = np.sqrt(np.maximum(radius_m**2 - x**2, 0))
        return np.asarray(
            2 * (np.arcsinh(half_chord / x) - np.arcsinh(half_chord / np.hypot(x, z)))
        )

    return _along(section, radius_m, strip)


def half_cone_m(section: Section, radius_m: float) -> float:
    """One side of the station, where the section is turned about it: π ∫ (1 − r/√(r² + z²)) dr.

    This is integrated, because Gettings' closed form (2.19) is misprinted.
    """
    return _along(section, radius_m, lambda r, z: np.pi * (1 - r / np.hypot(r, z)))


def compartment_m(inner_m: float, outer_m: float, count: int, rise_m: float) -> float:
    """One of `count` flat-topped sectors of a ring (Hammer 1939)."""
    ring_m = outer_m - inner_m + math.hypot(inner_m, rise_m) - math.hypot(outer_m, rise_m)
    return 2 * math.pi / count * ring_m


def post_m(height_m: float, width_m: float, radius_m: float) -> tuple[float, float]:
    """The disc of rock that the Bouguer plate wrongly puts around a square post, and the post."""
    depths_m = np.array([SENSOR_HEIGHT_M, SENSOR_HEIGHT_M + height_m])

    def layer_m(half_m: float) -> float:
        sides_m = np.array([[-half_m], [half_m]])
        top, bottom = sheet_m(sides_m, sides_m, depths_m, radius_m)
        return float(top - bottom)

    return layer_m(radius_m), layer_m(width_m / 2)


def _along(
    section: Section, radius_m: float, integrand: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> float:
    total = 0.0
    for (start_m, from_m), (end_m, to_m) in pairwise([*section, (radius_m, section[-1][1])]):
        length_m = min(end_m, radius_m) - start_m
        if length_m > 0:
            run_m = _PLACES * length_m
            heights_m = from_m + run_m * (to_m - from_m) / (end_m - start_m)
            total += length_m * float(_SHARES @ integrand(start_m + run_m, heights_m))
    return total
