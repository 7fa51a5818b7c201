"""Each drift method as one call, with the second opinion of `auto` on its faults."""

from dataclasses import replace

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.auto import fit_auto
from gravlog._reduction.adjustment.network.base_to_base import base_to_base_mgal
from gravlog._reduction.adjustment.network.indexing import IndexedSurvey
from gravlog._reduction.adjustment.network.model import Fit, Network
from gravlog._reduction.adjustment.network.polynomial import fit_polynomial
from gravlog._reduction.adjustment.network.sample import LARGE_OCCUPATIONS
from gravlog._reduction.adjustment.network.staircase import staircase_mgal

_SUSPECT_RESIDUAL = 5.0


def fit_drift(network: Network, degree: int | None) -> Fit:
    """Fit a polynomial of that degree, or with None the `auto` model."""
    return fit_auto(network) if degree is None else fit_polynomial(network, degree)


def second_opinion(network: Network, degree: int | None, fit: Fit) -> Fit:
    """A polynomial cannot name the tares and outliers that spoil it, so `auto` runs beside it."""
    is_suspect = np.abs(fit.standardized).max() > _SUSPECT_RESIDUAL
    is_small = len(network.station) <= LARGE_OCCUPATIONS
    return fit_auto(network) if degree is not None and (is_small or is_suspect) else fit


def interpolated(method: str, survey: IndexedSurvey, network: Network, auto: Fit) -> Fit:
    """The staircase or base-to-base solution.

    Both force the repeats to agree, so their own residuals say nothing of their accuracy. Their
    expected squared error is the `auto` solution's variance plus their squared distance from it.
    """
    coefficients = auto.estimate[network.stations :]
    network = network.holding(coefficients)
    held = np.where(network.base_sd_mgal > 0, auto.estimate[: network.stations], network.base_mgal)
    held[np.isnan(network.base_mgal)] = np.nan
    if method == "staircase":
        gravity = staircase_mgal(network, held)
    else:
        reading_mgal = network.value_mgal + network.zero_mgal
        gravity = base_to_base_mgal(network, held, survey.stretch, reading_mgal)
    estimate = np.concatenate([gravity, coefficients])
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
