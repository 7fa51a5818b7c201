"""A station's only visit that was really made at another station. No repeat can show that."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import Notice, notify, typed
from gravlog._reduction.checks.remedies import MOST_NAMED

_NEIGHBOURS = 5
_LEAST_ODDNESS_MGAL, _ODD_SCATTERS = 0.5, 3.0
_TWIN_SDS = 3.0
_MOST_CHANCE_TWINS = 0.5


def check(stations: pd.DataFrame, visits: pd.DataFrame) -> None:
    """It has the other's gravity, and so an anomaly that is odd for its own height and place."""
    if "simple_bouguer_mgal" not in stations:
        return
    placed = stations.dropna(subset=["simple_bouguer_mgal", "longitude_deg"])
    lone = np.flatnonzero((placed["occupations"] == 1) & ~placed["is_base"])
    if len(placed) <= _NEIGHBOURS or not len(lone):
        return
    gravity_mgal, bouguer_mgal = placed[["gravity_mgal", "simple_bouguer_mgal"]].to_numpy(float).T
    reach_mgal = _TWIN_SDS * np.sqrt(2) * visits["noise_mgal"].median()
    span_mgal = 2 * np.subtract(*np.percentile(gravity_mgal, [75, 25]))
    if len(lone) * len(placed) * 2 * reach_mgal > _MOST_CHANCE_TWINS * span_mgal:
        return
    points = sphere_points_m(placed["latitude_deg"], placed["longitude_deg"])
    near = np.asarray(KDTree(points).query(points, _NEIGHBOURS + 1)[1])[:, 1:]
    odd_mgal = np.abs(bouguer_mgal - np.median(bouguer_mgal[near], axis=1))
    least_mgal = max(_LEAST_ODDNESS_MGAL, _ODD_SCATTERS * 1.48 * float(np.median(odd_mgal)))
    for one in lone[odd_mgal[lone] > least_mgal][:MOST_NAMED]:
        apart_mgal = np.where(
            odd_mgal < least_mgal, np.abs(gravity_mgal - gravity_mgal[one]), np.inf
        )
        if apart_mgal.min() < reach_mgal:
            station, twin = placed["station"].iloc[[one, int(apart_mgal.argmin())]]
            name = visits["name"][visits["station"] == station].iloc[0]
            options = ("--rename", f"{name}={twin}")
            message = (
                f"{name} reads like station {twin}, and its Bouguer anomaly is"
                f" {odd_mgal[one]:.1f} mGal from its neighbours': the name is likely wrong."
            )
            remedy = f"Read {station} again. If the field book shows the slip: {typed(options)}"
            notify(Notice("wrong-name", message, remedy, "warning", (station, twin), options))
