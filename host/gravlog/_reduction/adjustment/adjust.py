"""One adjustment for all meters, loops and bases."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Floats
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, notify
from gravlog._reduction.adjustment.network import bases as base_checks
from gravlog._reduction.adjustment.network.indexing import Bases, IndexedSurvey, Placed
from gravlog._reduction.adjustment.network.methods import (
    SMALL_NETWORK_OCCUPATIONS,
    Outcome,
    fit_drift,
    interpolated,
)
from gravlog._reduction.adjustment.network.model import Fit
from gravlog._reduction.adjustment.tables import Adjustment, tabulate
from gravlog._reduction.names import for_meters, of_meter
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions
from gravlog._reduction.settings.phrases import Tare

_USELESS_SCALE_SD = 0.02


def adjust(
    occupations: pd.DataFrame, bases: Bases, options: AdjustmentOptions, tares: Sequence[Tare] = ()
) -> Adjustment:
    """Station gravity from occupations: station, meter, loop, utc, value_mgal and sd_mgal.

    `bases` gives gravity and its standard deviation (0 holds it fixed). Without one, gravity is
    relative to the first station occupied.
    """
    survey = IndexedSurvey(occupations, bases, tares, bridge_nights=options.drift == "base-to-base")
    scale, scaled = _scales(survey, options)
    placed = _place(survey, options, scale, scaled)
    ties, wrong_bases = pd.DataFrame(columns=base_checks.TIE_COLUMNS), dict[str, float]()
    free = None
    if np.bincount(survey.part, survey.is_base).max() > 1:
        unscaled = _place(survey, options, scale, np.zeros_like(scaled))
        network = base_checks.freed(survey, unscaled.network)
        quick = len(occupations) > SMALL_NETWORK_OCCUPATIONS and not options.free_network
        free = fit_drift(network, 1 if quick else options.degree)
        ties, wrong_bases = base_checks.compare(survey, unscaled, free.robust)
    if free is not None and options.free_network:
        outcome = free
        fit = _by_method(
            survey, options, Placed(network, placed.station_mgal, placed.zero_mgal), free
        )
        fit = base_checks.levelled(survey, placed, fit)
    else:
        outcome = fit_drift(placed.network, options.degree)
        fit = _by_method(survey, options, placed, outcome)
    # A wrong base would pass for tares and outliers, so those are then sought without it.
    robust = free.robust if free is not None and wrong_bases else outcome.robust
    return tabulate(
        survey, placed, Outcome(fit, robust, outcome.test), scale, ties, wrong_bases, options
    )


def _by_method(
    survey: IndexedSurvey, options: AdjustmentOptions, placed: Placed, outcome: Outcome
) -> Fit:
    if options.drift in ("staircase", "base-to-base"):
        return interpolated(options.drift, survey, placed, outcome.fit)
    return outcome.fit


def _place(
    survey: IndexedSurvey, options: AdjustmentOptions, scale: Floats, scaled: Booleans
) -> Placed:
    value_mgal = (
        survey.value_mgal + survey.scale_correction_mgal(scale) - np.cumsum(survey.jump_mgal)
    )
    return survey.network(value_mgal, options.setup_sd_mgal, scaled)


def _scales(survey: IndexedSurvey, options: AdjustmentOptions) -> tuple[Floats, Booleans]:
    """Each meter's factor, and whether it was estimated."""
    factors = {meter: scale.factor for meter, scale in options.constants.scales.items()}
    wanted = for_meters("--scale", factors, list(survey.meter_names))
    scale = np.array([wanted.get(meter, 1.0) for meter in survey.meter_names], dtype=float)
    scaled = np.isnan(scale)
    scale[scaled] = 1.0
    if scaled.all() and np.bincount(survey.part, survey.is_base).max() < 2:
        if len(scale) == 1:
            raise DataError(
                "A scale cannot be estimated from fewer than two bases that are tied together.",
                "Give a second --base, far from the first in gravity, or a --scale factor.",
            )
        scaled[0] = False
        message = (
            f"With one base, scales are relative to that of {of_meter(survey.meter_names[0])}."
        )
        notify(Notice("scale-relative", message, severity="note"))
    for _ in range(6 if scaled.any() else 0):
        fit = fit_drift(_place(survey, options, scale, scaled).network, options.degree).fit
        error, sd = fit.estimate[-len(scale) :], np.sqrt(fit.variance[-len(scale) :])
        for meter in np.flatnonzero(scaled & (sd > _USELESS_SCALE_SD)):
            scaled[meter], scale[meter] = False, 1.0
            notify(
                Notice(
                    "scale-unknown",
                    "The survey does not fix the scale of"
                    f" {of_meter(survey.meter_names[int(meter)])}, so it is held at 1.",
                    "Occupy two bases, or another meter's stations, that differ widely in gravity.",
                )
            )
        scale[scaled] /= 1 + error[scaled]
        if (np.abs(error) < 0.01 * sd)[scaled].all():
            break
    return scale, scaled
