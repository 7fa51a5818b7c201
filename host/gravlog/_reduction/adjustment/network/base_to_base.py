"""Drift interpolated between successive bases (Richardson 1982; Plouff 2000, step 6).

The bases need not be the same, and the line runs on across nights. Repeat stations become bases
in Plouff's order: the most visited first, then the widest span in time.
"""

from bisect import bisect
from collections import defaultdict

import numpy as np

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.network.model import Network


class _DriftLine:
    """A meter's zero at the occupations of known stations, between two tares."""

    def __init__(self) -> None:
        self._times_h: list[float] = []
        self._zeros_mgal: list[float] = []

    def add(self, time_h: float, zero_mgal: float) -> None:
        place = bisect(self._times_h, time_h)
        self._times_h.insert(place, time_h)
        self._zeros_mgal.insert(place, zero_mgal)

    def at(self, time_h: float, beyond: bool) -> float | None:
        """The zero between two known ones; or if `beyond`, the nearest, as if drift had stopped."""
        place = bisect(self._times_h, time_h)
        if 0 < place < len(self._times_h):
            near = slice(place - 1, place + 1)
            return float(np.interp(time_h, self._times_h[near], self._zeros_mgal[near]))
        return self._zeros_mgal[max(place - 1, 0)] if beyond and self._times_h else None


def base_to_base_mgal(
    network: Network, base_mgal: Floats, stretch: Integers, reading_mgal: Floats
) -> Floats:
    """Station gravity. `stretch` numbers each meter's runs between tares."""
    order = np.argsort(network.station, kind="stable")
    rows_of = np.split(order, np.cumsum(np.bincount(network.station))[:-1])
    lines: dict[int, _DriftLine] = defaultdict(_DriftLine)
    gravity = base_mgal.copy()

    def anchor(station: int) -> None:
        for row in rows_of[station]:
            lines[stretch[row]].add(network.time_h[row], reading_mgal[row] - gravity[station])

    def settle(station: int, beyond: bool) -> bool:
        rows = rows_of[station]
        zeros = np.array([lines[stretch[r]].at(network.time_h[r], beyond) for r in rows], float)
        if np.isnan(zeros).all():
            return False
        gravity[station] = np.nanmean(reading_mgal[rows] - zeros)
        return True

    for station in np.flatnonzero(np.isfinite(base_mgal)).tolist():
        anchor(station)
    unknown: list[int] = np.flatnonzero(np.isnan(base_mgal)).tolist()
    waiting = sorted(
        (station for station in unknown if len(rows_of[station]) > 1),
        key=lambda station: (-len(rows_of[station]), -np.ptp(network.time_h[rows_of[station]])),
    )
    while waiting:
        for station in waiting:
            if settle(station, beyond=False):
                anchor(station)
        if np.isnan(gravity[waiting]).all():
            anchor(next(station for station in waiting if settle(station, beyond=True)))
        waiting = [station for station in waiting if np.isnan(gravity[station])]
    for station in np.flatnonzero(np.isnan(gravity)).tolist():
        settle(station, beyond=True)
    return gravity
