"""Least squares when what the model leaves out, the geology, is alike at neighbouring stations.

The covariance is σ² (I + ratio × correlation(distance / range)). Each candidate for it is weighed
by its restricted likelihood, and the results are averaged with those weights.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from gravlog._base.arrays import Floats, Integers
from gravlog._maps.sources import station_spacing_m

_Correlation = Callable[[Floats], Floats]
_CORRELATIONS: tuple[_Correlation, ...] = (
    lambda apart: np.exp(-apart),  # sources at all depths
    lambda apart: (1 + apart**2) ** -1.5,  # random sources in one layer, half a range down
)
_RANGES = 6
_RATIOS = 10.0 ** np.arange(-1, 5.1, 0.5)
_MOST_IN_BLOCK = 400  # stations whose covariance is taken whole; blocks count as independent
_LEAST_NOISE_MGAL = 0.001
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class _Candidate:
    correlation: _Correlation
    range_m: float
    ratio: float
    log_weight: float
    factor: float
    variance: float
    noise_mgal2: float
    leverage: float  # the variance over σ², times the sum of the stations' weights


@dataclass(frozen=True)
class GeologyFit:
    """The factor of the design matrix's last column."""

    points_m: Floats
    candidates: list[_Candidate]
    weights: Floats

    @property
    def factor(self) -> float:
        return float(self.weights @ [one.factor for one in self.candidates])

    @property
    def sd(self) -> float:
        spreads = [one.variance + (one.factor - self.factor) ** 2 for one in self.candidates]
        return float(np.sqrt(self.weights @ spreads))

    @property
    def noise_mgal(self) -> float:
        """The part of the scatter that is each station's own."""
        return float(np.sqrt(self.weights @ [one.noise_mgal2 for one in self.candidates]))

    @property
    def leverage(self) -> float:
        """How far the factor is drawn by a covariance of one between its column and the noise."""
        return float(self.weights @ [one.leverage for one in self.candidates])

    def sd_of_sum(self, factors: Floats) -> float:
        """The error of any other estimate that is a weighted sum of the stations' values."""
        shared: dict[tuple[_Correlation, float], float] = {}
        variances = []
        for one in self.candidates:
            if (key := (one.correlation, one.range_m)) not in shared:
                shared[key] = 0.0
                for rows in _blocks(self.points_m, np.arange(len(factors))):
                    apart = cdist(self.points_m[rows], self.points_m) / one.range_m
                    shared[key] += float(factors[rows] @ one.correlation(apart) @ factors)
            variances.append(one.noise_mgal2 * (factors @ factors + one.ratio * shared[key]))
        return float(np.sqrt(self.weights @ variances))


def fit_through_geology(
    points_m: Floats, design: Floats, values_mgal: Floats, limits: tuple[float, float]
) -> GeologyFit:
    """Generalised least squares. Beforehand, no geology at all is as likely as any of it.

    A candidate is judged with its factor held within `limits`. Otherwise errors of height, which a
    density of 7,400 kg/m³ explains exactly, could pass for the signal, and a hill for geology.
    """
    columns = np.column_stack([design, values_mgal - values_mgal.mean()])
    blocks = list(_blocks(points_m, np.arange(len(points_m))))
    extent_m = float(np.ptp(points_m, axis=0).max())
    ranges_m = np.geomspace(station_spacing_m(points_m), extent_m, _RANGES)
    log_prior = -np.log(len(_CORRELATIONS) * _RANGES * len(_RATIOS))
    found = [
        _candidate(columns, np.ones(len(columns)), _CORRELATIONS[0], extent_m, 0.0, 0.0, limits)
    ]
    for correlation in _CORRELATIONS:
        for range_m in ranges_m:
            powers, turned = np.empty(len(columns)), np.empty_like(columns)
            for rows in blocks:
                apart = cdist(points_m[rows], points_m[rows]) / range_m
                powers[rows], vectors = np.linalg.eigh(correlation(apart))
                turned[rows] = vectors.T @ columns[rows]
            found += [
                _candidate(
                    turned,
                    1 + ratio * powers.clip(0),
                    correlation,
                    range_m,
                    ratio,
                    log_prior,
                    limits,
                )
                for ratio in _RATIOS
            ]
    weights = np.array([one.log_weight for one in found])
    weights = np.exp(weights - weights.max())
    kept = np.flatnonzero(weights > _NEGLIGIBLE)
    return GeologyFit(points_m, [found[at] for at in kept], weights[kept] / weights[kept].sum())


def _candidate(
    columns: Floats,
    variances: Floats,
    correlation: _Correlation,
    range_m: float,
    ratio: float,
    log_prior: float,
    limits: tuple[float, float],
) -> _Candidate:
    """From columns whose rows are independent, the values last, and the rows' variances over σ²."""
    triangle = np.asarray(np.linalg.qr(columns / np.sqrt(variances)[:, None], mode="r"))
    pivots = np.abs(triangle.diagonal())
    freedom = len(columns) - columns.shape[1] + 1
    factor = triangle[-2, -1] / triangle[-2, -2]
    squares = pivots[-1] ** 2 + (pivots[-2] * (factor - np.clip(factor, *limits))) ** 2
    squares += _LEAST_NOISE_MGAL**2 * (1 / variances).mean() * freedom
    spread = np.log(variances).sum() / 2 + np.log(pivots[:-1]).sum() + freedom * np.log(squares) / 2
    noise_mgal2 = squares / (freedom - 2)  # the variance of Student's t
    return _Candidate(
        correlation,
        range_m,
        ratio,
        log_prior - spread,
        factor=factor,
        variance=noise_mgal2 / pivots[-2] ** 2,
        noise_mgal2=noise_mgal2,
        leverage=(1 / variances).sum() / pivots[-2] ** 2,
    )


def _blocks(points_m: Floats, rows: Integers) -> Iterator[Integers]:
    """Halve the stations across their longer side until each part is small enough."""
    if len(rows) <= _MOST_IN_BLOCK:
        yield rows
        return
    order = rows[np.argsort(points_m[rows, np.ptp(points_m[rows], axis=0).argmax()])]
    for half in np.array_split(order, 2):
        yield from _blocks(points_m, half)
