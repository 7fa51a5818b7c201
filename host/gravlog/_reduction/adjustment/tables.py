"""The adjustment's results, as tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats, utc_times
from gravlog._reduction.adjustment.network.indexing import IndexedSurvey, Placed
from gravlog._reduction.adjustment.network.methods import FitTest, Outcome
from gravlog._reduction.adjustment.network.model import FIXED_SD_MGAL, Fit, Step
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions
from gravlog._tables.stations import ABSOLUTE_MGAL

MOST_COVARIANCE_STATIONS = 500


@dataclass(frozen=True)
class Adjustment:
    """The tables that `Reduction` describes, and what the checks need besides."""

    stations: pd.DataFrame
    occupations: pd.DataFrame
    tares: pd.DataFrame
    ties: pd.DataFrame
    meters: pd.DataFrame
    fit: FitTest
    covariance_ugal2: pd.DataFrame | None
    wrong_bases_mgal: dict[str, float]
    open_loops: list[str]
    # For each occupation in the robust fit: part, implied_mgal, excess_mgal and noise_mgal.
    robust: pd.DataFrame


def tabulate(
    survey: IndexedSurvey,
    placed: Placed,
    outcome: Outcome,
    scale: Floats,
    ties: pd.DataFrame,
    wrong_bases_mgal: dict[str, float],
    options: AdjustmentOptions,
) -> Adjustment:
    """Put names and times back on the solver's arrays."""
    taken_out_mgal = np.diff(placed.zero_mgal, prepend=0)
    given = [
        replace(step, size_mgal=step.size_mgal + taken_out_mgal[step.row])
        for step in outcome.fit.given_steps
    ]
    outcome = replace(outcome, fit=replace(outcome.fit, given_steps=given))
    fit, robust, stations = outcome.fit, outcome.robust, len(survey.station_names)
    applied = fit.found_steps if options.drift == "auto" else []
    estimated = np.bincount(survey.meter, placed.network.lever_mgal != 0) > 0
    meters = {
        "meter": survey.meter_names,
        "scale": scale,
        "scale_sd": np.where(estimated, scale * np.sqrt(fit.variance[stations:]), np.nan),
        "setup_sd_mgal": fit.setup_sd_mgal,
        "walk_mgal_per_sqrt_h": fit.walk_mgal_per_sqrt_h,
    }
    second_opinion = {
        "part": survey.part[survey.station],
        "implied_mgal": (placed.station_mgal + robust.estimate[:stations])[survey.station]
        + robust.residual_mgal,
        "excess_mgal": robust.residual_mgal,
        "noise_mgal": np.sqrt(
            placed.network.variance_mgal2 + robust.setup_sd_mgal[survey.meter] ** 2
        ),
    }
    return Adjustment(
        stations=_stations(survey, placed, fit),
        occupations=_occupations(survey, placed, outcome, scale, applied).sort_index(),
        tares=_tares(survey, outcome, options.degree is None),
        ties=ties,
        meters=pd.DataFrame(meters),
        fit=outcome.test,
        covariance_ugal2=_covariance_ugal2(survey, fit),
        wrong_bases_mgal=wrong_bases_mgal,
        open_loops=list(survey.table["loop"][np.isin(survey.loop, fit.open_loops)].unique()),
        robust=pd.DataFrame(second_opinion, index=survey.table.index).sort_index(),
    )


def _stations(survey: IndexedSurvey, placed: Placed, fit: Fit) -> pd.DataFrame:
    count = len(survey.station_names)
    gravity = placed.station_mgal + fit.estimate[:count]
    sd = np.sqrt(fit.variance[:count])
    fixed = sd < 3 * FIXED_SD_MGAL
    gravity[fixed], sd[fixed] = placed.station_mgal[fixed], 0.0
    visits = np.bincount(survey.station)
    datum = survey.datum[survey.part]
    low, high = ABSOLUTE_MGAL
    is_absolute = (survey.base_mgal[datum] > low) & (survey.base_mgal[datum] < high)
    table = pd.DataFrame(
        {
            "station": survey.station_names,
            "gravity_mgal": np.where(survey.is_tied, gravity, np.nan),
            "sd_mgal": np.where(survey.is_tied, sd, np.nan),
            "occupations": visits,
            "utc": utc_times(np.round(np.bincount(survey.station, survey.unix_s) / visits)),
            "datum": np.select([~survey.is_tied, is_absolute], ["untied", "absolute"], "relative"),
            "is_base": survey.is_base,
        }
    )
    if not survey.is_tied.all():
        table["relative_mgal"] = np.where(survey.is_tied, np.nan, gravity)
        table["relative_to"] = np.where(survey.is_tied, "", survey.station_names[datum])
    return table


def _occupations(
    survey: IndexedSurvey, placed: Placed, outcome: Outcome, scale: Floats, applied: list[Step]
) -> pd.DataFrame:
    fit = outcome.fit
    first = np.flatnonzero(np.diff(survey.loop, prepend=-1))[survey.loop]
    jumps = survey.jump_mgal.copy()
    for step in [*fit.given_steps, *applied]:
        jumps[step.row] += step.size_mgal
    tare_mgal = np.cumsum(jumps)[first] - np.cumsum(jumps)
    scale_mgal = survey.scale_correction_mgal(scale)
    gravity = (placed.station_mgal + fit.estimate[: len(survey.part)])[survey.station]
    gravity += fit.residual_mgal
    rest_mgal = gravity - survey.value_mgal - scale_mgal - tare_mgal
    untied = np.where(survey.is_tied[survey.station], 0.0, np.nan)
    return survey.table.assign(
        scale_mgal=scale_mgal,
        tare_mgal=tare_mgal,
        drift_mgal=rest_mgal - rest_mgal[first],
        drift_sd_mgal=fit.drift_sd_mgal,
        offset_mgal=rest_mgal[first] + untied,
        gravity_mgal=gravity + untied,
        residual_mgal=fit.residual_mgal,
        noise_mgal=fit.noise_mgal,
        standardized_residual=fit.standardized,
        is_outlier=np.isin(np.arange(len(first)), outcome.robust.outliers),
    )


def _tares(survey: IndexedSurvey, outcome: Outcome, absorbed: bool) -> pd.DataFrame:
    known = np.flatnonzero(survey.jump_mgal).tolist()
    given = [Step(row, row, row, survey.jump_mgal[row], 0.0) for row in known]
    given += outcome.fit.given_steps
    steps = [*given, *outcome.robust.found_steps]
    row, first, last = np.array([(s.row, s.first, s.last) for s in steps], int).reshape(-1, 3).T
    is_given = np.arange(len(steps)) < len(given)
    table = {
        "meter": survey.table["meter"].array[row],
        "loop": survey.table["loop"].array[row],
        "utc": utc_times(np.round((survey.unix_s[row - 1] + survey.unix_s[row]) / 2)),
        "earliest_utc": utc_times(survey.unix_s[first - 1]),
        "latest_utc": utc_times(survey.unix_s[last]),
        "size_mgal": np.array([step.size_mgal for step in steps], dtype=float),
        "sd_mgal": np.array([step.sd_mgal for step in steps], dtype=float),
        "source": np.where(is_given, "given", "found"),
        "applied": is_given | absorbed,
    }
    return pd.DataFrame(table).sort_values("utc", ignore_index=True)


def _covariance_ugal2(survey: IndexedSurvey, fit: Fit) -> pd.DataFrame | None:
    count = len(survey.station_names)
    if count > MOST_COVARIANCE_STATIONS:
        return None
    covariance = 1e6 * fit.covariance_times(np.eye(len(fit.estimate), count))[:count]
    covariance[~survey.is_tied] = covariance[:, ~survey.is_tied] = np.nan
    return pd.DataFrame(covariance, index=survey.station_names, columns=survey.station_names)
