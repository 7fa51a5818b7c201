"""Weighted least squares with a polynomial drift in each loop (degree 0: no drift)."""

from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.network.fronts import plan_fronts
from gravlog._reduction.adjustment.network.inverse import SparseInverse
from gravlog._reduction.adjustment.network.model import (
    RATE_SD_MGAL_PER_H,
    Fit,
    Network,
    Step,
    log_prior,
    typical_sd,
    weights_from_logs,
)

_FREE_SD_MGAL = 30.0
_HUB_OCCUPATIONS = 12
_GROUP_STATIONS = 40
_SETUPS_MGAL = np.geomspace(0.0003, 30.0, 240)


@dataclass(frozen=True)
class _Group:
    rows: Integers
    unknowns: Integers
    columns: Integers  # where each row's terms lie among `unknowns`
    design: Floats


class PolynomialModel:
    """Each row has a station, a scale error, its loop's offset, its tares and its drift terms.

    The drift is a Legendre series over the loop's span, so that a plain closure fixes the linear
    term whatever the degree.
    """

    def __init__(self, network: Network, degree: int) -> None:
        self._network = network
        self._degree = degree
        self._shared = network.stations + network.meters
        starts = np.array([rows.start for rows in network.loops])
        ends = np.array([rows.stop - 1 for rows in network.loops])
        self._span_h = np.maximum(network.time_h[ends] - network.time_h[starts], 1 / 60)
        self._start = starts[network.loop]
        first_term = self._shared + int(network.segment[-1]) + 1
        self._terms = first_term + np.arange(len(starts) * degree).reshape(len(starts), degree)
        self._size = first_term + self._terms.size
        self._columns, self._values = self._lay_out()
        self._groups = [self._group(rows) for rows in _row_groups(network)]
        self._fronts = plan_fronts([group.unknowns for group in self._groups], self._size)
        self._term_sd_mgal = np.full(self._terms.shape, _FREE_SD_MGAL)
        self._is_restrained = False

    def refine(self, fit: Fit) -> Fit:
        """Solve again until each meter's set-up noise is what its residuals show."""
        for _ in range(6):
            setup_mgal = self._better_setup_mgal(fit)
            noise_mgal = np.sqrt(self._noise_mgal2(setup_mgal))
            if np.allclose(noise_mgal, fit.noise_mgal, rtol=0.02, atol=0):
                break
            fit = self.solve(setup_mgal)
        return fit

    def solve(self, setup_mgal: Floats) -> Fit:
        """Solve with the set-up noise given."""
        weight = 1 / self._noise_mgal2(setup_mgal)
        normals = [g.design.T @ (weight[g.rows, None] * g.design) for g in self._groups]
        prior_weight, prior_mean = self._network.priors()
        diagonal = np.zeros(self._size)
        diagonal[: self._shared] = prior_weight
        while True:
            diagonal[self._terms] = self._term_sd_mgal**-2
            inverse = SparseInverse(
                self._fronts, [group.unknowns for group in self._groups], normals, diagonal
            )
            if self._is_restrained or not self._restrain(inverse.variances[self._terms]):
                break
        self._is_restrained = True
        terms = self._values * (weight * self._network.value_mgal)[:, None]
        right = np.bincount(self._columns.ravel(), terms.ravel(), self._size).astype(float)
        right[: self._shared] += prior_weight * prior_mean
        return self._describe(inverse, inverse.times(right), weight, setup_mgal)

    def _noise_mgal2(self, setup_mgal: Floats) -> Floats:
        return self._network.variance_mgal2 + setup_mgal[self._network.meter] ** 2

    def _lay_out(self) -> tuple[Integers, Floats]:
        net = self._network
        phase = 2 * (net.time_h - net.time_h[self._start]) / self._span_h[net.loop] - 1
        series = np.polynomial.legendre.legvander(phase, self._degree)[:, 1:]
        series -= series[self._start]
        # The two segments either side of the nearest tare, so that its size has a variance.
        follows_tare = net.segment > net.segment[self._start]
        columns = [
            net.station,
            net.stations + net.meter,
            self._shared + net.segment,
            self._shared + net.segment - follows_tare,
            self._shared + net.segment[self._start],
        ]
        one, zero = np.ones(len(phase)), np.zeros(len(phase))
        return (
            np.column_stack([*columns, self._terms[net.loop]]),
            np.column_stack([one, net.lever_mgal, one, zero, zero, series]),
        )

    def _group(self, rows: Integers) -> _Group:
        unknowns, columns = np.unique(self._columns[rows], return_inverse=True)
        columns = columns.reshape(len(rows), -1)
        design = np.zeros((len(rows), len(unknowns)))
        np.add.at(design, (np.arange(len(rows))[:, None], columns), self._values[rows])
        return _Group(rows, unknowns, columns, design)

    def _restrain(self, term_variance: Floats) -> bool:
        """Give each loop's highest undetermined term a realistic prior in place of none."""
        loose = (term_variance > 1e-3 * _FREE_SD_MGAL**2) & (self._term_sd_mgal == _FREE_SD_MGAL)
        for loop in np.flatnonzero(loose.any(axis=1)):
            term = np.flatnonzero(loose[loop])[-1]
            swing_mgal = RATE_SD_MGAL_PER_H * self._span_h[loop] / 2
            self._term_sd_mgal[loop, term] = swing_mgal / 4**term
        return bool(loose.any())

    def _describe(
        self, inverse: SparseInverse, estimate: Floats, weight: Floats, setup_mgal: Floats
    ) -> Fit:
        net, shared = self._network, self._shared
        covariance = np.empty((*self._columns.shape, self._columns.shape[1]))
        for group, block in zip(self._groups, inverse.blocks, strict=True):
            covariance[group.rows] = block[group.columns[:, :, None], group.columns[:, None, :]]

        def variance_of(values: Floats) -> Floats:
            spread: Floats = np.einsum("ri,rij,rj->r", values, covariance, values)
            return np.maximum(spread, 0)

        residual = net.value_mgal - (self._values * estimate[self._columns]).sum(axis=1)
        redundancy = np.clip(1 - weight * variance_of(self._values), 0, 1)
        drift, jump = self._values.copy(), np.zeros_like(self._values)
        drift[:, :2], drift[:, 4] = 0, -1
        jump[:, 2], jump[:, 3] = 1, -1
        size = (jump * estimate[self._columns]).sum(axis=1)
        size_sd = np.sqrt(variance_of(jump))
        tares = np.flatnonzero((np.diff(net.segment) > 0) & (np.diff(net.loop) == 0)) + 1
        padding = self._size - shared
        return Fit(
            estimate=estimate[:shared],
            variance=inverse.variances[:shared],
            covariance_times=lambda m: inverse.times(np.pad(m, ((0, padding), (0, 0))))[:shared],
            residual_mgal=residual,
            noise_mgal=weight**-0.5,
            standardized=np.where(
                redundancy > 1e-3, residual * np.sqrt(weight / np.maximum(redundancy, 1e-3)), 0
            ),
            redundancy=redundancy,
            drift_sd_mgal=np.sqrt(variance_of(drift)),
            given_steps=[Step(row, row, row, size[row], size_sd[row]) for row in tares.tolist()],
            open_loops=np.flatnonzero((self._term_sd_mgal != _FREE_SD_MGAL).any(axis=1)).tolist(),
            setup_sd_mgal=setup_mgal,
            walk_mgal_per_sqrt_h=np.full(net.meters, np.nan),
        )

    def _better_setup_mgal(self, fit: Fit) -> Floats:
        """A step towards the restricted-likelihood estimate, averaged over its uncertainty."""
        net = self._network
        setups = np.empty(net.meters)
        for meter in range(net.meters):
            rows = np.flatnonzero((net.meter == meter) & (fit.redundancy > 1e-3))
            # Rows of nearly equal variance are pooled, so the cost does not grow with the network.
            level = np.round(20 * np.log(net.variance_mgal2[rows] + 1e-10))
            levels, pool = np.unique(level, return_inverse=True)
            variance = np.exp(levels / 20) + _SETUPS_MGAL[:, None] ** 2
            freedom = np.bincount(pool, fit.redundancy[rows])
            squares = np.bincount(pool, fit.residual_mgal[rows] ** 2)
            deviance = np.log(variance) @ freedom + (1 / variance) @ squares
            belief = log_prior(_SETUPS_MGAL, net.expected_setup_mgal, 0.6) - deviance / 2
            setups[meter] = typical_sd(_SETUPS_MGAL, weights_from_logs(belief))
        return setups


def _row_groups(network: Network) -> list[Integers]:
    """Keep each station's rows together, so that it is eliminated first and at no cost.

    A much-visited station would chain all its loops into one dense matrix, so its rows stay with
    their loops.
    """
    _, first_row, visits = np.unique(network.station, return_index=True, return_counts=True)
    is_hub = visits[network.station] > _HUB_OCCUPATIONS
    anchor = np.where(is_hub, np.arange(len(is_hub)), first_row[network.station])
    starts = np.array([rows.start for rows in network.loops])[network.loop[anchor]]
    _, group = np.unique(anchor - (anchor - starts) % _GROUP_STATIONS, return_inverse=True)
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
