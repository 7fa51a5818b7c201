"""Positions that cannot be right."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Floats, unix_seconds
from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import Notice, listed, notify

_FAR_M = 100_000.0
_HOP_M = 5000.0
_FASTEST_M_PER_S = 100.0


def check(readings: pd.DataFrame, visits: pd.DataFrame, stations: pd.DataFrame) -> bool:
    """Raise a notice for stations far from the others, or all far from the meter's site.

    Say whether any station is far, which spoils its tide.
    """
    placed = stations[["latitude_deg", "longitude_deg"]].dropna()
    if placed.empty:
        return False
    points = sphere_points_m(*placed.to_numpy(float).T)
    centre = np.median(points, axis=0)
    distance_m = np.linalg.norm(points - centre, axis=1)
    far = distance_m > max(_FAR_M, 20 * float(np.median(distance_m)))
    far |= placed.index.isin(visits["station"][_out_of_reach(visits, placed)])
    causes = pd.Series([_cause(place, centre) for place in placed[far].to_numpy()], dtype=str)
    for cause, rows in causes.groupby(causes).groups.items():
        names = tuple(placed.index[far][rows])
        notify(
            Notice(
                "far-station",
                f"The position of {listed(names)} is {distance_m[far][rows].min() / 1000:,.0f} km"
                f" from the other stations: {cause or 'likely a slip in the coordinates'}.",
                "Correct the station table: tide and anomalies depend on it.",
                "problem" if cause else "warning",
                names,
            )
        )
    site = readings[["meter_latitude_deg", "meter_longitude_deg"]].dropna()
    if len(site) and (cause := _cause(site.to_numpy()[0], centre)):
        notify(
            Notice(
                "hemisphere",
                "The site set in the meter is in another part of the world than the stations:"
                f" in one of the two, {cause}.",
                "The stations' positions were used. North and east are positive.",
            )
        )
    return bool(far.any())


def _cause(place_deg: Floats, centre: Floats) -> str:
    """The slip that would bring a distant place close to the centre, if there is one."""
    latitude_deg, longitude_deg = place_deg
    slips = {
        "the latitude has the wrong sign (hemisphere)": (-latitude_deg, longitude_deg),
        "the longitude has the wrong sign (hemisphere)": (latitude_deg, -longitude_deg),
        "both coordinates have the wrong sign (hemisphere)": (-latitude_deg, -longitude_deg),
        "latitude and longitude are swapped": (longitude_deg, latitude_deg),
    }
    now_m = np.linalg.norm(sphere_points_m(latitude_deg, longitude_deg) - centre)
    for cause, place in slips.items():
        if now_m > _HOP_M and np.linalg.norm(sphere_points_m(*place) - centre) < now_m / 10:
            return cause
    return ""


def _out_of_reach(visits: pd.DataFrame, placed: pd.DataFrame) -> Booleans:
    """Visits reached and left faster than a helicopter flies, between two that are close."""
    points = sphere_points_m(*placed.reindex(visits["station"]).to_numpy(float).T)
    hop_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
    hop_s = np.diff(unix_seconds(visits["utc"]))
    too_fast = (hop_m > np.maximum(_HOP_M, _FASTEST_M_PER_S * hop_s)) & (hop_s > 0)
    direct_m = np.linalg.norm(points[2:] - points[:-2], axis=1)
    detour = np.zeros(len(visits), dtype=bool)
    detour[1:-1] = too_fast[:-1] & too_fast[1:] & (direct_m < hop_m[1:] / 10)
    return detour
