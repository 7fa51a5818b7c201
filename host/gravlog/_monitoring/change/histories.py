"""Each station's values through the campaigns, carried across the replacement of a station."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from gravlog._base.errors import DataError
from gravlog._base.notices import closest
from gravlog._monitoring.change.campaigns import Campaign
from gravlog._tables.stations import POSITION

_Sum = Counter[int]  # how many times each row of `values` is added


class StationHistories:
    """All campaigns' `values` in one table, and each station's value as a sum of its rows.

    Keeping the sums lets the covariance follow a replacement's tie into every change.
    """

    def __init__(self, campaigns: Sequence[Campaign], replaced: Sequence[str]) -> None:
        self.campaigns = [campaign.name for campaign in campaigns]
        self.values = pd.concat(
            [campaign.stations.assign(campaign=campaign.name) for campaign in campaigns],
            ignore_index=True,
        )
        self.covariance_mgal2 = sparse.csr_array(
            sparse.block_diag([campaign.covariance_mgal2 for campaign in campaigns])
        )
        self.positions = self.values.groupby("station", sort=False)[[*POSITION]].first()
        self._sums: dict[str, dict[str, _Sum]] = {}
        self._carried_by: dict[str, str] = {}
        for row, (station, campaign) in enumerate(self.values[["station", "campaign"]].to_numpy()):
            self._sums.setdefault(station, {})[campaign] = Counter({row: 1})
        for pair in replaced:
            old, _, new = pair.partition("=")
            self._replace(self.named(old, "--replaced"), self.named(new, "--replaced"))

    def carrier(self, station: str) -> str:
        """The name of the series that a station belongs to."""
        while station in self._carried_by:
            station = self._carried_by[station]
        return station

    def named(self, station: str, flag: str) -> str:
        """The series of a station that the user named, which must exist."""
        station = self.carrier(station.strip())
        if station not in self._sums:
            raise DataError(
                f"{flag} names {station}, which no campaign has.",
                closest(station, self._sums, "station"),
            )
        return station

    def stations(self, campaign: str) -> list[str]:
        """The series that have a value in a campaign."""
        return [station for station, sums in self._sums.items() if campaign in sums]

    def differences(self, earlier: str, later: str) -> tuple[pd.Index, sparse.csr_array]:
        """The stations of both campaigns, and the matrix that takes `values` to their changes."""
        common = [name for name, sums in self._sums.items() if earlier in sums and later in sums]
        matrix = sparse.lil_array((len(common), len(self.values)), dtype=np.float64)
        for at, station in enumerate(common):
            sums = self._sums[station]
            for row, times in _less(sums[later], sums[earlier]).items():
                matrix[at, row] = times
        return pd.Index(common, dtype=str, name="station"), sparse.csr_array(matrix)

    def _replace(self, old: str, new: str) -> None:
        if old == new:
            return
        olds, news = self._sums[old], self._sums.pop(new)
        both = [name for name in self.campaigns if name in olds and name in news]
        if not both:
            raise DataError(
                f"No campaign measured both {old} and {new}, so the step between them is unknown.",
                f"Leave out --replaced: {new} starts a series of its own (see --against previous).",
            )
        step = _less(news[both[-1]], olds[both[-1]])
        for campaign, value in news.items():
            olds.setdefault(campaign, _less(value, step))
        self._carried_by[new] = old


def _less(first: _Sum, second: _Sum) -> _Sum:
    difference = first.copy()
    difference.subtract(second)
    return difference
