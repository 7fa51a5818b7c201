"""The tidal acceleration on a rigid Earth, split into the parts to which the real one responds."""

from dataclasses import dataclass

import erfa
import numpy as np

from gravlog._base.arrays import Floats
from gravlog._tides.ephemeris import earth_rotation_rad, moon_m, sun_m, terrestrial_days

# IERS Conventions 2010, table 1.1.
GM_MOON_M3_S2 = 3.986004418e14 * 0.0123000371
GM_SUN_M3_S2 = 1.32712442099e20
MGAL_PER_M_S2 = 1e5

_GRS80 = 2
# The mean of GM (3 sin²δ − 1) / d³ over the orbits of the Moon and Sun: 2 g H₀ √(5/4π) / a², with
# the amplitude H₀ = −0.31460 m of the IERS Conventions 2010, section 6.2.2.
_PERMANENT_S2 = 2 * 9.79828685 * -0.31460 * np.sqrt(5 / (4 * np.pi)) / 6_378_136.55**2


@dataclass(frozen=True)
class Observer:
    """Places and times. Vectors lie in the meridian's plane: out from the axis, and north."""

    days: Floats
    out_m: Floats
    north_m: Floats
    up_out: Floats  # the ellipsoid's normal
    up_north: Floats
    meridian_cos: Floats  # of the meridian's right ascension
    meridian_sin: Floats

    @classmethod
    def at(
        cls, unix_s: Floats, latitude_deg: Floats, longitude_deg: Floats, height_m: Floats
    ) -> "Observer":
        """From UTC and geodetic coordinates on GRS80."""
        latitude = np.radians(latitude_deg)
        out_m, _, north_m = erfa.gd2gc(_GRS80, 0.0, latitude, height_m).T
        meridian = earth_rotation_rad(unix_s) + np.radians(longitude_deg)
        up = np.cos(latitude), np.sin(latitude)
        days = terrestrial_days(unix_s)
        return cls(days, out_m, north_m, *up, np.cos(meridian), np.sin(meridian))

    def towards_meridian(self, x: Floats, y: Floats) -> Floats:
        """The component of an equatorial vector along `out`."""
        return x * self.meridian_cos + y * self.meridian_sin

    def diurnal_lever_m(self) -> Floats:
        """The upward gradient of 3 × out × north, which is the shape of the diurnal potential."""
        return 3 * (self.up_out * self.north_m + self.up_north * self.out_m)


def rigid_parts_mgal(observer: Observer) -> Floats:
    """Upward tidal acceleration, as rows: long-period, diurnal, semidiurnal, higher degrees.

    Their sum is Newton's GM [(d - r)/|d - r|³ - d/|d|³] along the ellipsoid's normal, for the Moon
    and Sun at d and the observer at r. The first three are orders 0, 1 and 2 of degree 2.
    """
    moon = _parts_m_s2(observer, GM_MOON_M3_S2, moon_m(observer.days))
    sun = _parts_m_s2(observer, GM_SUN_M3_S2, sun_m(observer.days))
    return (moon + sun) * MGAL_PER_M_S2


def permanent_mgal(observer: Observer) -> Floats:
    """The mean of the rigid tide over all time: 30.5 µGal at the equator, −60.8 at the poles."""
    lever_m = observer.up_north * observer.north_m - observer.up_out * observer.out_m / 2
    return np.asarray(_PERMANENT_S2 * lever_m * MGAL_PER_M_S2)


def _parts_m_s2(observer: Observer, gm_m3_s2: float, body_m: Floats) -> Floats:
    x, y, north = body_m
    out = observer.towards_meridian(x, y)
    equatorial2 = x * x + y * y
    distance2 = equatorial2 + north * north
    distance3 = distance2 * np.sqrt(distance2)
    scale = gm_m3_s2 / (distance3 * distance2)
    lever_out = observer.up_out * observer.out_m
    lever_north = observer.up_north * observer.north_m

    long_period = scale * (3 * north * north - distance2) * (lever_north - lever_out / 2)
    diurnal = scale * north * out * observer.diurnal_lever_m()
    semidiurnal = scale * (2 * out * out - equatorial2) * 1.5 * lever_out

    body_up = observer.up_out * out + observer.up_north * north
    range2 = equatorial2 - out * out + (out - observer.out_m) ** 2 + (north - observer.north_m) ** 2
    here = (body_up - lever_out - lever_north) / (range2 * np.sqrt(range2))
    whole = gm_m3_s2 * (here - body_up / distance3)
    return np.array(
        [long_period, diurnal, semidiurnal, whole - long_period - diurnal - semidiurnal]
    )
