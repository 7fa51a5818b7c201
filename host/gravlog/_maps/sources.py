"""Equivalent sources (Cordell 1992), fitted by Harmonica, with settings taken from the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from gravlog._base.arrays import Floats
from gravlog._base.errors import import_extra

_DEPTHS_IN_SPACINGS = 2.0 ** np.arange(-1, 4.1, 0.5)
_DAMPINGS = 10.0 ** np.arange(-7, 4.1, 0.5)
_CHANCE = 0.05  # that noise alone puts some station beyond its limit, on one side
_MOST_TRIED = 500  # stations on which the settings are tried
_MOST_AT_ONCE = 4000  # beyond this the Jacobian is too large, and windows are fitted in turn


@dataclass(frozen=True)
class Sources:
    """A fitted layer. `misfit_mgal` is the rms error of predicting each station from the rest.

    `misses_mgal` has that error for each station that was tried, and NaN for the others.
    """

    gridder: Any
    level_mgal: float
    depth_m: float
    damping: float
    misses_mgal: Floats

    @property
    def misfit_mgal(self) -> float:
        return float(np.sqrt(np.nanmean(self.misses_mgal**2)))

    def predict_mgal(self, points_m: Floats) -> Floats:
        """The field at rows of east, north and up."""
        return np.asarray(self.gridder.predict(tuple(points_m.T.copy())) + self.level_mgal)


def station_spacing_m(points_m: Floats) -> float:
    """The median distance from a station to its nearest neighbour elsewhere."""
    places = np.unique(points_m[:, :2], axis=0)
    return float(np.median(KDTree(places).query(places, k=[2])[0]))


def fit_sources(
    points_m: Floats,
    values_mgal: Floats,
    sd_mgal: Floats,
    depth_m: float | None = None,
    damping: float | None = None,
) -> Sources:
    """Put a source under each station, and fit their strengths by damped least squares.

    The depth and damping that are not given are found by leave-one-out cross-validation, among
    those that pass each station within its error, if `sd_mgal` is not NaN.
    """
    harmonica = import_extra("harmonica", "monitoring")
    weights = np.nan_to_num(np.median(sd_mgal) / sd_mgal, nan=1.0) ** 2
    limits_mgal = np.nan_to_num(sd_mgal * ndtri(1 - _CHANCE / len(sd_mgal)), nan=np.inf)
    level_mgal = float(np.median(values_mgal))
    signal_mgal = values_mgal - level_mgal
    from_middle_m = np.linalg.norm(points_m - np.median(points_m, axis=0), axis=1)
    tried = np.argsort(from_middle_m, kind="stable")[:_MOST_TRIED]
    depths_m = [depth_m] if depth_m else _DEPTHS_IN_SPACINGS * station_spacing_m(points_m)
    dampings = np.array([damping]) if damping else _DAMPINGS
    sample = (points_m[tried], signal_mgal[tried], weights[tried], limits_mgal[tried])
    trials = [_best_damping(*sample, float(depth), dampings) for depth in depths_m]
    misses_mgal = np.full(len(points_m), np.nan)
    _, depth_m, damping, misses_mgal[tried] = min(trials, key=lambda trial: trial[0])
    if len(points_m) <= _MOST_AT_ONCE:
        gridder = harmonica.EquivalentSources(damping, depth=depth_m, parallel=False)
    else:
        gridder = harmonica.EquivalentSourcesGB(
            damping, depth=depth_m, parallel=False, random_state=0, window_size=_window_m(points_m)
        )
    gridder.fit(tuple(points_m.T.copy()), signal_mgal, weights)
    return Sources(gridder, level_mgal, depth_m, damping, misses_mgal)


def _window_m(points_m: Floats) -> float:
    """A window that holds at most about half of _MOST_AT_ONCE, even where stations crowd."""
    places = points_m[:, :2]
    probes = places[:: len(places) // 200]
    return 2 * float(np.min(KDTree(places).query(probes, k=[_MOST_AT_ONCE // 2], p=np.inf)[0]))


def _best_damping(
    points_m: Floats,
    signal_mgal: Floats,
    weights: Floats,
    limits_mgal: Floats,
    depth_m: float,
    dampings: Floats,
) -> tuple[tuple[bool, float], float, float, Floats]:
    """The damping that best predicts each station from the rest: (score, depth, damping, misses).

    With J weighted and scaled as Verde does it, and K = J Jᵀ + damping·I, leaving station i out
    misses it by (K⁻¹d)ᵢ / (K⁻¹)ᵢᵢ. One eigendecomposition then serves every damping.
    """
    gridder = import_extra("harmonica", "monitoring").EquivalentSources(parallel=False)
    sources_m = points_m - [0, 0, depth_m]
    jacobian = gridder.jacobian(tuple(points_m.T.copy()), tuple(sources_m.T.copy()))
    root = np.sqrt(weights)
    jacobian *= root[:, None] / jacobian.std(axis=0)
    powers, vectors = np.linalg.eigh(jacobian @ jacobian.T)
    inverses = 1 / (np.maximum(powers, 0) + dampings[:, None])
    solved = (inverses * (vectors.T @ (root * signal_mgal))) @ vectors.T
    misses = solved / (inverses @ vectors.T**2)
    cuts_peak = (np.abs(dampings[:, None] * solved / root) > limits_mgal).any(axis=1)
    scores = list(zip(cuts_peak.tolist(), (misses**2).mean(axis=1).tolist(), strict=True))
    best = scores.index(min(scores))
    return scores[best], depth_m, float(dampings[best]), misses[best] / root
