"""Visits that the logger's receiver puts somewhere else than their station."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import Notice, notify, typed
from gravlog._reduction.checks.remedies import MOST_NAMED

NEAR_M = 30.0  # the receiver's own error, the walk from the logger to the mark, and a map's
FAR_M = 150.0

_FIX = ["gnss_latitude_deg", "gnss_longitude_deg"]
_PLACE = ["latitude_deg", "longitude_deg"]


def check(readings: pd.DataFrame, visits: pd.DataFrame, listed_places: pd.DataFrame) -> None:
    """`listed_places` has a position for each station, by name, whether it was read or not."""
    if readings[_FIX[0]].isna().all():
        return
    fixes = readings.groupby("occupation")[[*_FIX, "gnss_sd_m"]].median()
    places = listed_places[_PLACE].dropna()
    visits = visits[["station", "name"]].join(fixes).dropna(subset=_FIX)
    visits = visits[visits["station"].isin(places.index)]
    if visits.empty:
        return
    marks = sphere_points_m(*places.to_numpy(float).T)
    points = sphere_points_m(*visits[_FIX].to_numpy(float).T)
    misfit = points - marks[places.index.get_indexer(pd.Index(visits["station"]))]
    # A table on another datum is off by the same everywhere.
    shift = np.median(misfit, axis=0) if visits["station"].nunique() >= 3 else np.zeros(3)
    own_m = np.linalg.norm(misfit - shift, axis=1)
    usual_m = np.median(own_m) if len(own_m) >= 5 else 0
    reach_m = np.maximum(max(NEAR_M, 4 * usual_m), 5 * visits["gnss_sd_m"].fillna(0).to_numpy())
    nearest_m, nearest = (np.asarray(part) for part in KDTree(marks).query(points - shift))
    is_other = (own_m > reach_m) & (nearest_m < np.minimum(reach_m, own_m / 3))
    for row in np.flatnonzero(is_other | (own_m > np.maximum(FAR_M, 2 * reach_m)))[:MOST_NAMED]:
        station, name = visits[["station", "name"]].iloc[row]
        other = str(places.index[nearest[row]]) if is_other[row] else "NAME"
        options = ("--rename", f"{name}={other}")
        message = f"The receiver puts {name} {own_m[row]:,.0f} m from station {station}"
        if is_other[row]:
            message += (
                f", and {nearest_m[row]:.0f} m from station {other}: the name is likely wrong."
            )
            remedy = f"If the field book agrees: {typed(options)}"
            notify(Notice("wrong-place", message, remedy, "problem", (station, other), options))
        else:
            remedy = f"Correct its position in the station table, or its name: {typed(options)}"
            notify(Notice("wrong-place", f"{message}.", remedy, "warning", (station,), options))
