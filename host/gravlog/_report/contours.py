"""The surface through the stations' values, from which plotly draws contours."""

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from gravlog._base.arrays import Floats

_NODES = 160  # along the longer side
# The surface is blank farther from a station than this many usual gaps between stations.
_REACH_GAPS = 2.0


def grid_axes(stations: pd.DataFrame) -> tuple[Floats, Floats]:
    """Evenly spaced nodes over the stations' `x` and `y`."""
    low, high = stations[["x", "y"]].min().to_numpy(), stations[["x", "y"]].max().to_numpy()
    counts = np.ceil((high - low) / (high - low).max() * (_NODES - 1)).astype(int) + 1
    return np.linspace(low[0], high[0], counts[0]), np.linspace(low[1], high[1], counts[1])


def surface(stations: pd.DataFrame, column: str, x: Floats, y: Floats) -> Floats:
    """Values at the nodes, a row for each y: linear in each triangle of stations, else NaN.

    Unlike a spline, this shows no high or low that a station has not measured.
    """
    known = stations.dropna(subset=column).groupby(["x", "y"], as_index=False)[column].mean()
    places, nodes = known[["x", "y"]].to_numpy(), np.stack(np.meshgrid(x, y), axis=-1)
    try:
        values = LinearNDInterpolator(places, known[column].to_numpy())(nodes)
    except (QhullError, ValueError):  # too few stations have this value, or they lie in a line
        return np.full((len(y), len(x)), np.nan)
    distance = np.asarray(KDTree(places).query(nodes)[0])
    # Gaps are judged from the nodes, so that lines of close stations are joined across.
    usual_gap = 2 * np.median(distance[np.isfinite(values)]) if np.isfinite(values).any() else 0
    return np.where(distance <= _REACH_GAPS * usual_gap, values, np.nan)
