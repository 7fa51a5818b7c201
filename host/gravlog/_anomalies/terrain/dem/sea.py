"""Which ground below sea level is under the sea. A DEM does not say, so its shape must."""

import numpy as np

from gravlog._anomalies.terrain.dem.moments import FLOOR, MEAN, SHARE
from gravlog._anomalies.terrain.dem.pyramid import Patch
from gravlog._base.arrays import Booleans, Floats
from gravlog._base.notices import Notice, notify

_DRY_STATION_M = -1.0  # a station on a quay may be given as a little below zero
_DEEPER_THAN_STATION_M = 200.0
_WORTH_A_NOTICE_M = -2.0
_WIDE_SHARE = 0.02
_REMEDY = "If that is wrong, give --sea all, or a --sea-mask."


def note_missing_floor(overview: Patch) -> None:
    """Say if the DEM has the sea's surface in place of its floor."""
    known = overview.values[SHARE] > 0
    if (known & (overview.values[MEAN] == 0)).sum() > _WIDE_SHARE * known.sum():
        message = "Much of the DEM is exactly 0 m. If that is sea, its water counts as rock."
        remedy = "Add a DEM of the sea floor, such as GEBCO's, with another --dem."
        notify(Notice("no-sea-floor", message, remedy))


def open_sea(overview: Patch, cells: Floats, heights_m: Floats) -> Booleans:
    """The blocks of basins that run off the edge of the data, unless a station shows one dry.

    A station below sea level shows that, if the basin is nowhere much deeper than the station.
    `cells` (2, n) and `heights_m` are those of the whole survey.
    """
    floor_m = overview.values[FLOOR]
    below: Booleans = floor_m < 0
    if not below.any():
        return below
    from scipy import ndimage  # slow to import, and inland surveys never need it

    basins, count = ndimage.label(below | (overview.values[SHARE] < 1), np.ones((3, 3)))
    is_open = np.zeros(count + 1, dtype=bool)
    is_open[np.concatenate([basins[0], basins[-1], basins[:, 0], basins[:, -1]])] = True
    deepest_m = np.zeros(count + 1, dtype=np.float32)
    np.minimum.at(deepest_m, basins[below], floor_m[below])

    box = overview.box
    column, row = np.floor(cells / 2**box.level) - [[box.column], [box.row]]
    inside = (row >= 0) & (row < box.shape[0]) & (column >= 0) & (column < box.shape[1])
    low = inside & (heights_m < _DRY_STATION_M)
    stood_in = basins[row[low].astype(int), column[low].astype(int)]
    is_walked = np.zeros(count + 1, dtype=bool)
    is_walked[stood_in[deepest_m[stood_in] > heights_m[low] - _DEEPER_THAN_STATION_M]] = True

    deep = deepest_m < _WORTH_A_NOTICE_M
    if (deep & ~is_open).any():
        message = "Closed basins below sea level in the DEM count as dry land."
        notify(Notice("dry-basin", message, _REMEDY, "note"))
    if (deep & is_open & is_walked).any():
        message = (
            "Ground below sea level that runs off the edge of the DEM counts as dry land,"
            " because a station stands in it."
        )
        notify(Notice("dry-open-basin", message, _REMEDY))
    return np.asarray(below & (is_open & ~is_walked)[basins])
