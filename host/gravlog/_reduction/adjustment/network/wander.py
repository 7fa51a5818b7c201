"""Generalised least squares for a meter that drifts steadily, wanders, and sometimes jumps.

Within a loop, all of these are covariance: a rate, a random walk, and events. An event is a tare
(a step between two occupations), an outlier (one occupation off), or an unusually high rate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.fronts import plan_fronts
from gravlog._reduction.adjustment.network.inverse import SparseInverse
from gravlog._reduction.adjustment.network.model import RATE_SD_MGAL_PER_H, Network


class Loop:
    """One loop's rows, its unknowns, and the shapes of its 2n events.

    Event 0 is the rate, 1 to n − 1 are the steps before those rows, and the rest are outliers.
    """

    def __init__(self, network: Network, rows: slice) -> None:
        self.rows = rows
        self.size = rows.stop - rows.start
        self.meter = int(network.meter[rows.start])
        self.time_h = network.time_h[rows] - network.time_h[rows.start]
        self.span_h = max(float(self.time_h[-1]), 1 / 60)
        self.variance_mgal2 = network.variance_mgal2[rows]
        stations = np.unique(network.station[rows])
        self.unknowns = np.append(stations, network.stations + self.meter)
        self.design = np.column_stack(
            [network.station[rows, None] == stations, network.lever_mgal[rows]]
        )
        self.segments = (network.segment[rows, None] == np.unique(network.segment[rows])) * 1.0

    def onto_events(self, values: Floats) -> Floats:
        """Multiply the last axis by each event's shape."""
        steps = np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
        steps[..., 0] = values @ self.time_h / self.span_h
        return np.concatenate([steps, values], axis=-1)

    def event_precision(self, weight: Floats) -> Floats:
        """hᵀWh for each event's shape h, for a weight matrix or a stack of them."""
        half = self.onto_events(weight)[..., : self.size]
        steps = np.einsum("...ij,ij->...j", half, self._step_shapes())
        both: Floats = np.concatenate([steps, np.einsum("...ii->...i", weight)], axis=-1)
        return np.maximum(both, 0)

    def covariance(self, setup_mgal: float, walk: float, events_mgal2: Floats) -> Floats:
        """The covariance of all that is neither station nor offset."""
        shapes = self._step_shapes()
        steps = events_mgal2[: self.size] + walk**2 * np.diff(self.time_h, prepend=0)
        steps[0] += (RATE_SD_MGAL_PER_H * self.span_h) ** 2
        noise = self.variance_mgal2 + setup_mgal**2 + events_mgal2[self.size :]
        return np.asarray((shapes * steps) @ shapes.T + np.diag(noise))

    def weight(self, covariance: Floats) -> Floats:
        """The inverse covariance with the segments' offsets eliminated, by differencing.

        Differences also confine a large tare to one diagonal term, where it costs no precision.
        """
        differences = np.diff(np.eye(self.size), axis=0)[
            ~np.diff(self.segments, axis=0).any(axis=1)
        ]
        root = np.linalg.cholesky(differences @ covariance @ differences.T)
        whitened = np.linalg.solve(root, differences)
        weight: Floats = whitened.T @ whitened
        return weight

    def _step_shapes(self) -> Floats:
        shapes = np.tri(self.size)
        shapes[:, 0] = self.time_h / self.span_h
        return shapes


@dataclass(frozen=True)
class Behaviour:
    """How each meter behaves, and the variance allowed to each event of each loop."""

    setup_mgal: Floats
    walk_mgal_per_sqrt_h: Floats
    events_mgal2: list[Floats]

    def covariance(self, number: int, loop: Loop) -> Floats:
        """The covariance of the loop with that number."""
        return loop.covariance(
            self.setup_mgal[loop.meter],
            self.walk_mgal_per_sqrt_h[loop.meter],
            self.events_mgal2[number],
        )


@dataclass(frozen=True)
class SolvedLoop:
    """A loop within a solved network."""

    loop: Loop
    weight: Floats
    station_covariance: Floats
    misfit_mgal: Floats  # the values less their stations

    @property
    def pull(self) -> Floats:
        """The weighted residuals. An event's estimate is its variance × its shape · this."""
        return self.weight @ self.misfit_mgal

    @property
    def pull_covariance(self) -> Floats:
        reach = self.weight @ self.loop.design
        return np.asarray(self.weight - reach @ self.station_covariance @ reach.T)


@dataclass(frozen=True)
class Solution:
    """The stations and scale errors, given the meters' behaviour."""

    estimate: Floats
    variance: Floats
    covariance_times: Callable[[Floats], Floats]
    loops: list[SolvedLoop]


class WanderModel:
    """The network with each loop's drift eliminated, which leaves the stations as unknowns."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.loops = [Loop(network, rows) for rows in network.loops]
        self._groups = [loop.unknowns for loop in self.loops]
        self._fronts = plan_fronts(self._groups, network.stations + network.meters)

    def steady(self, setup_mgal: float, walk_mgal_per_sqrt_h: float) -> Behaviour:
        """All meters alike, and no events."""
        return Behaviour(
            np.full(self.network.meters, setup_mgal),
            np.full(self.network.meters, walk_mgal_per_sqrt_h),
            [np.zeros(2 * loop.size) for loop in self.loops],
        )

    def solve(self, behaviour: Behaviour) -> Solution:
        """Solve with the behaviour given."""
        values = self.network.value_mgal
        diagonal, prior_mean = self.network.priors()
        right = diagonal * prior_mean
        weights, normals = [], []
        for number, loop in enumerate(self.loops):
            weights.append(loop.weight(behaviour.covariance(number, loop)))
            reach = loop.design.T @ weights[-1]
            normals.append(reach @ loop.design)
            right[loop.unknowns] += reach @ values[loop.rows]
        inverse = SparseInverse(self._fronts, self._groups, normals, diagonal)
        estimate = inverse.times(right)
        solved = [
            SolvedLoop(
                loop, weight, block, values[loop.rows] - loop.design @ estimate[loop.unknowns]
            )
            for loop, weight, block in zip(self.loops, weights, inverse.blocks, strict=True)
        ]
        return Solution(estimate, inverse.variances, inverse.times, solved)
