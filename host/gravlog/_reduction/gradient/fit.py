"""Gravity against height at one mark, by the same adjustment as a survey.

    value = gravity at the mark + gradient × h + quadratic × h² + drift + noise

h is the height of the meter's sensor above the mark.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError
from gravlog._base.notices import collect_notices
from gravlog._reduction.adjustment.adjust import adjust
from gravlog._reduction.adjustment.tables import Adjustment
from gravlog._reduction.gradient.marks import LEAST_RISE_M
from gravlog._reduction.prepared import PreparedSurvey

_POWERS = ("sensor_height_m", "height_squared_m2")
_BLUNDER_SDS = 4.0
_LEAST_BLUNDER_MGAL = 0.012
_MOST_BLUNDERS_SHARE = 0.25
_FEWEST_WITNESSES = 4


@dataclass(frozen=True)
class GradientFit:
    """`coefficients` are the gradient and, if it was fitted, the quadratic term.

    `visits` gains above_mark_mgal, residual_mgal and is_blunder. A blunder has no say in the fit.
    """

    mark: str
    coefficients: Floats
    covariance: Floats
    visits: pd.DataFrame

    def curve_mgal(self, height_m: Floats) -> Floats:
        """Gravity at these heights, less that at the mark."""
        return np.asarray(np.polynomial.polynomial.polyval(height_m, [0, *self.coefficients]))

    @property
    def sds(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def used(self) -> pd.DataFrame:
        return self.visits[~self.visits["is_blunder"]]


def level_count(heights_m: pd.Series) -> int:
    """How many distinct levels these heights are."""
    count, last_m = 0, -np.inf
    for height_m in np.sort(heights_m.to_numpy()):
        if height_m - last_m >= LEAST_RISE_M:
            count, last_m = count + 1, height_m
    return count


def fit_gradient(
    mark: str, visits: pd.DataFrame, survey: PreparedSurvey, degree: int
) -> GradientFit:
    """Fit a line or a parabola, and set aside the visits that the others contradict."""
    if level_count(visits["sensor_height_m"]) <= degree:
        raise DataError(
            f"{mark} was read at fewer than {degree + 1} heights.",
            "Leave out --quadratic." if degree > 1 else "Check the instrument heights.",
        )
    rows = visits.assign(station=mark, height_squared_m2=visits["sensor_height_m"] ** 2)
    blunders = _blunders(rows, survey)
    adjustment = _adjusted(rows.drop(list(blunders)), survey, _POWERS[:degree])
    residual_mgal = adjustment.occupations["residual_mgal"].reindex(visits.index)
    terms = list(_POWERS[:degree])
    fit = GradientFit(
        mark,
        adjustment.terms[terms].to_numpy(),
        adjustment.terms_covariance.loc[terms, terms].to_numpy(),
        visits.assign(is_blunder=visits.index.isin(list(blunders))),
    )
    residual_mgal = residual_mgal.fillna(pd.Series(blunders, dtype=float))
    above_mark_mgal = fit.curve_mgal(visits["sensor_height_m"].to_numpy()) + residual_mgal
    columns = {"residual_mgal": residual_mgal, "above_mark_mgal": above_mark_mgal}
    return replace(fit, visits=fit.visits.assign(**columns))


def _adjusted(
    rows: pd.DataFrame, survey: PreparedSurvey, terms: Sequence[str], drift: str | None = None
) -> Adjustment:
    options = survey.settings.adjustment
    options = replace(options, drift=drift or options.drift)
    return adjust(rows, {}, options, survey.tares, terms=tuple(terms))


def _blunders(rows: pd.DataFrame, survey: PreparedSurvey) -> dict[int, float]:
    """How far off each bad visit is, found one at a time by Baarda's data snooping.

    The drift is a straight line here: a wildly wrong height would pull a robust fit to itself,
    and a random walk would absorb a slightly wrong one. The suspect is judged with a parameter
    of its own, so that it does not widen the error that it is measured against.
    """
    sizes_mgal: dict[int, float] = {}
    with collect_notices():
        while len(sizes_mgal) < _MOST_BLUNDERS_SHARE * len(rows):
            rest = rows.drop(list(sizes_mgal))
            plain = _adjusted(rest, survey, _POWERS[:1], "linear").occupations
            suspect = plain.index[int(plain["standardized_residual"].abs().fillna(0).argmax())]
            height_m, others_m = (
                rest["sensor_height_m"][suspect],
                rest["sensor_height_m"].drop(suspect),
            )
            if level_count(others_m) < 2 or len(others_m) < _FEWEST_WITNESSES:
                break
            # Among three levels or more, a real curvature must not pass for a blunder.
            is_near = (others_m - height_m).abs().min() < LEAST_RISE_M
            powers = _POWERS if is_near and level_count(others_m) > 2 else _POWERS[:1]
            names = {row: f"visit {row}" for row in (*sizes_mgal, suspect)}
            own = {name: (rows.index == row) * 1.0 for row, name in names.items()}
            trial = _adjusted(rows.assign(**own), survey, [*powers, *own], "linear")
            sd_mgal = np.sqrt(trial.terms_covariance.to_numpy()[-1, -1])
            if abs(trial.terms.iloc[-1]) < max(_BLUNDER_SDS * sd_mgal, _LEAST_BLUNDER_MGAL):
                break
            sizes_mgal = {row: float(trial.terms[name]) for row, name in names.items()}
    return sizes_mgal
