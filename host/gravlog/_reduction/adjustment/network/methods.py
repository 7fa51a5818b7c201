"""Each drift method as one call, with the global test and a robust second opinion."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError
from gravlog._reduction.adjustment.network.auto import describe, outlier_limit
from gravlog._reduction.adjustment.network.base_to_base import base_to_base_mgal
from gravlog._reduction.adjustment.network.indexing import IndexedSurvey, Placed
from gravlog._reduction.adjustment.network.model import Fit, Network
from gravlog._reduction.adjustment.network.polynomial import PolynomialModel
from gravlog._reduction.adjustment.network.search import search
from gravlog._reduction.adjustment.network.staircase import staircase_mgal
from gravlog._reduction.adjustment.network.wander import WanderModel

MOST_LOOP_OCCUPATIONS = 600
SMALL_NETWORK_OCCUPATIONS = 2000


@dataclass(frozen=True)
class FitTest:
    """The χ² test of the residuals against the errors that were expected."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True)
class Outcome:
    """`robust` is the fit that names tares and outliers, which would spoil a polynomial's."""

    fit: Fit
    robust: Fit
    test: FitTest


def fit_drift(network: Network, degree: int | None) -> Outcome:
    """Fit a polynomial of that degree, or with None the `auto` model."""
    if degree is None:
        robust = _fit_auto(network)
        return Outcome(robust, robust, _test_without_events(network, robust))
    model = PolynomialModel(network, degree)
    expected = model.solve(np.full(network.meters, network.expected_setup_mgal))
    fit = model.refine(expected)
    rows = len(network.station)
    suspect = np.abs(fit.standardized).max() > outlier_limit(100 * rows) or (
        rows <= SMALL_NETWORK_OCCUPATIONS and _test(expected, 0).p_value < 0.001
    )
    can_look = suspect and np.bincount(network.loop).max() <= MOST_LOOP_OCCUPATIONS
    return Outcome(fit, _fit_auto(network) if can_look else fit, _test(expected, 0))


def interpolated(method: str, survey: IndexedSurvey, placed: Placed, auto: Fit) -> Fit:
    """The staircase or base-to-base solution.

    Both force the repeats to agree, so their own residuals say nothing of their accuracy. Their
    expected squared error is the `auto` solution's variance plus their squared distance from it.
    """
    network = placed.network
    held = np.where(network.base_sd_mgal > 0, auto.estimate[: network.stations], network.base_mgal)
    held[np.isnan(network.base_mgal)] = np.nan
    if method == "staircase":
        gravity = staircase_mgal(network, held)
    else:
        reading_mgal = network.value_mgal + placed.zero_mgal
        gravity = base_to_base_mgal(network, held, survey.stretch, reading_mgal)
    estimate = np.concatenate([gravity, auto.estimate[network.stations :]])
    distance = estimate - auto.estimate

    def covariance_times(right: Floats) -> Floats:
        return auto.covariance_times(right) + np.outer(distance, distance @ right)

    return replace(
        auto,
        estimate=estimate,
        variance=auto.variance + distance**2,
        covariance_times=covariance_times,
        residual_mgal=np.zeros(len(network.station)),
    )


def _fit_auto(network: Network) -> Fit:
    longest = np.bincount(network.loop).max()
    if longest > MOST_LOOP_OCCUPATIONS:
        raise DataError(
            f"A loop has {longest} occupations; this drift method takes {MOST_LOOP_OCCUPATIONS}.",
            "Cut it with a loop column or a shorter --loop-gap, or use --drift polynomial:N.",
        )
    return describe(*search(WanderModel(network)))


def _test_without_events(network: Network, robust: Fit) -> FitTest:
    """Do a straight drift, the tares and the outliers leave only the expected noise?"""
    jumps = np.zeros(len(network.station))
    for step in robust.found_steps:
        jumps[step.row] += step.size_mgal
    value_mgal = network.value_mgal - np.cumsum(jumps)
    value_mgal[robust.outliers] -= robust.residual_mgal[robust.outliers]
    model = PolynomialModel(replace(network, value_mgal=value_mgal), 1)
    expected = model.solve(np.full(network.meters, network.expected_setup_mgal))
    return _test(expected, len(robust.found_steps) + len(robust.outliers))


def _test(fit: Fit, events: int) -> FitTest:
    freedom = max(round(fit.redundancy.sum()) - events, 0)
    chi_square = float(np.sum((fit.residual_mgal / fit.noise_mgal) ** 2))
    return FitTest(chi_square, freedom, float(chdtrc(freedom, chi_square)) if freedom else np.nan)
