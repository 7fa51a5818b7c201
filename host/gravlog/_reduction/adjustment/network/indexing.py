"""From a table of occupations to the solvers' arrays: who is tied to whom, and roughly where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from gravlog._base.arrays import Booleans, Floats, Integers, unix_seconds
from gravlog._reduction.adjustment.network.model import Network
from gravlog._reduction.settings.phrases import Tare

Bases = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Placed:
    """A network whose values are small, because a rough solution has been taken out of them."""

    network: Network
    station_mgal: Floats
    zero_mgal: Floats


class IndexedSurvey:
    """Occupations in order of meter, loop and time. Stations are numbered as first occupied.

    A part is a set of stations tied to each other. One without a base is held at its first station.
    """

    def __init__(
        self,
        occupations: pd.DataFrame,
        bases: Bases,
        tares: Sequence[Tare] = (),
        bridge_nights: bool = False,
    ) -> None:
        by_time = occupations.sort_values("utc", kind="stable")
        station, self.station_names = pd.factorize(by_time["station"])
        meter, self.meter_names = pd.factorize(by_time["meter"])
        loop = by_time.groupby(["meter", "loop"], sort=False).ngroup().to_numpy()
        order = np.lexsort((meter,) if bridge_nights else (loop, meter))
        self.table = by_time.iloc[order]
        self.station, self.meter = station[order], meter[order]
        self.unix_s = unix_seconds(self.table["utc"])
        self.value_mgal = self.table["value_mgal"].to_numpy(float)
        self.base_mgal, self.base_sd_mgal = np.array(
            [bases.get(name, (np.nan, 0.0)) for name in self.station_names], dtype=float
        ).T
        self.is_base: Booleans = np.isfinite(self.base_mgal)
        self.jump_mgal, self.after_tare = self._place(tares)
        self._tie(np.diff(loop[order], prepend=-1) != 0)
        if bridge_nights:
            self._tie(self._bridged())

    def network(self, value_mgal: Floats, setup_sd_mgal: float, scaled: Booleans) -> Placed:
        """The arrays for these values. `scaled` marks the meters whose scale is unknown."""
        known_mgal = np.where(self.is_base, self.base_mgal, np.nan)
        known_mgal[self.datum[~self.is_base[self.datum]]] = 0.0
        station_mgal, zero_mgal = self._rough(value_mgal, known_mgal)
        gravity = station_mgal[self.station]
        first = np.flatnonzero(np.diff(self.loop, prepend=-1))[self.loop]
        network = Network(
            station=self.station,
            meter=self.meter,
            loop=self.loop,
            segment=self.segment,
            time_h=(self.unix_s - self.unix_s.min()) / 3600,
            value_mgal=value_mgal - gravity - zero_mgal,
            variance_mgal2=np.nan_to_num(self.table["sd_mgal"].to_numpy(float)) ** 2,
            lever_mgal=(gravity - gravity[first]) * scaled[self.meter],
            base_mgal=known_mgal - station_mgal,
            base_sd_mgal=self.base_sd_mgal,
            expected_setup_mgal=setup_sd_mgal,
        )
        return Placed(network, station_mgal, zero_mgal)

    def scale_correction_mgal(self, scale: Floats) -> Floats:
        """What each meter's factor adds. It multiplies the reading, not the tide."""
        reading_mgal = np.asarray(self.table.get("reading_mgal", self.value_mgal), dtype=float)
        return np.asarray((scale[self.meter] - 1) * reading_mgal)

    @property
    def stretch(self) -> Integers:
        """Numbers each meter's runs between tares of unknown size."""
        return np.cumsum((np.diff(self.meter, prepend=0) != 0) | self.after_tare)

    def _place(self, tares: Sequence[Tare]) -> tuple[Floats, Booleans]:
        """The known jump just before each row, and whether one of unknown size is there."""
        jump_mgal, unknown = np.zeros(len(self.meter)), np.zeros(len(self.meter), dtype=bool)
        for tare in tares:
            later = self.unix_s >= tare.utc.timestamp()
            rows = np.flatnonzero(later[1:] & ~later[:-1] & (np.diff(self.meter) == 0)) + 1
            if tare.meter:
                rows = rows[self.meter_names[self.meter[rows]] == tare.meter]
            unknown[rows] |= tare.size_mgal is None
            jump_mgal[rows] += tare.size_mgal or 0.0
        return jump_mgal, unknown

    def _tie(self, starts_loop: Booleans) -> None:
        self.loop = np.cumsum(starts_loop) - 1
        self.segment = np.cumsum(starts_loop | self.after_tare) - 1
        stations = len(self.station_names)
        part = csgraph.connected_components(self._links(), directed=False)[1]
        self.part: Integers = part[:stations].astype(np.intp)
        preferred = np.lexsort((self.base_sd_mgal, ~self.is_base))
        self.datum: Integers = preferred[np.unique(self.part[preferred], return_index=True)[1]]
        has_base = self.is_base[self.datum][self.part]
        self.is_tied: Booleans = has_base if has_base.any() else self.part == self.part[0]

    def _bridged(self) -> Booleans:
        """Join untied loops to the tied ones before and after them."""
        tied = pd.Series(self.is_tied[self.station]).groupby(self.stretch)
        before = tied.cummax().to_numpy()
        after = tied.transform(lambda rows: rows[::-1].cummax()[::-1]).to_numpy()
        between = before & after & ~self.is_tied[self.station]
        starts_loop: Booleans = np.diff(self.loop, prepend=-1) != 0
        return np.asarray(starts_loop & ~between & ~np.roll(between, 1))

    def _links(self) -> sparse.csr_array:
        """Stations, then segments, joined by occupations."""
        stations = len(self.station_names)
        size = stations + int(self.segment[-1]) + 1
        ends = (self.station, stations + self.segment)
        return sparse.csr_array((np.ones(len(self.station)), ends), shape=(size, size))

    def _rough(self, value_mgal: Floats, known_mgal: Floats) -> tuple[Floats, Floats]:
        """Carry gravity outwards from each part's datum along a spanning tree, ignoring drift."""
        stations = len(self.station_names)
        hops, parent, _ = csgraph.dijkstra(
            self._links(),
            False,
            self.datum,
            return_predecessors=True,
            unweighted=True,
            min_only=True,
        )
        ends = zip(self.station.tolist(), (stations + self.segment).tolist(), strict=True)
        value_of = dict(zip(ends, value_mgal.tolist(), strict=True))
        level = [*known_mgal.tolist(), *[0.0] * (len(hops) - stations)]
        order = np.argsort(hops, kind="stable")[len(self.datum) :]
        for node, above in zip(order.tolist(), parent[order].tolist(), strict=True):
            level[node] = value_of[min(node, above), max(node, above)] - level[above]
        station_mgal = np.where(np.isfinite(known_mgal), known_mgal, level[:stations])
        return station_mgal, np.array(level[stations:])[self.segment]
