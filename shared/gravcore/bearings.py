"""Distance and bearing between two places, on a sphere: good to 0.6 %.

The differences are taken in integers, so single precision loses nothing over a few metres.
"""

from math import asin, atan2, cos, degrees, pi, sin, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    Place = tuple[int, int]  # latitude and longitude in degrees × 10⁷

_RADIUS_M = 6371000
_RADIANS_PER_E7 = pi / 180e7


def east_of(longitude_deg_e7: int, origin_deg_e7: int) -> int:
    """The difference in longitude, the short way round."""
    return (longitude_deg_e7 - origin_deg_e7 + 1800000000) % 3600000000 - 1800000000


def distance_m(start: "Place", end: "Place") -> int:
    north, east = (end[0] - start[0]) * _RADIANS_PER_E7, east_of(end[1], start[1]) * _RADIANS_PER_E7
    squeeze = cos(start[0] * _RADIANS_PER_E7) * cos(end[0] * _RADIANS_PER_E7)
    haversine = sin(north / 2) ** 2 + squeeze * sin(east / 2) ** 2
    return round(2 * _RADIUS_M * asin(sqrt(min(max(haversine, 0), 1))))


def bearing_deg(start: "Place", end: "Place") -> int:
    """Clockwise from true north, at the start."""
    north, east = (end[0] - start[0]) * _RADIANS_PER_E7, east_of(end[1], start[1]) * _RADIANS_PER_E7
    cos_end = cos(end[0] * _RADIANS_PER_E7)
    ahead = sin(north) + 2 * sin(start[0] * _RADIANS_PER_E7) * cos_end * sin(east / 2) ** 2
    return round(degrees(atan2(sin(east) * cos_end, ahead))) % 360
