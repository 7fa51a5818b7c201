"""Closures that may be knocks. In a loop with one closure, a knock looks just like drift."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gravlog._reduction.adjustment.alarms import CLOSURE_ALARMS, has_alarm
from gravlog._reduction.adjustment.network.reliability import SHOWS_AT
from gravlog._reduction.adjustment.tables import Adjustment, Knock

FAST_MGAL_PER_H = 0.06
LEAST_CLOSURE_MGAL = 0.1


def suspected_knocks(adjustment: Adjustment) -> tuple[Knock, ...]:
    """Closures at which the logger raised an alarm, and lone ones too large for a sound drift."""
    survey, robust = adjustment.solved.survey, adjustment.solved.robust
    index = survey.table.index
    step_precision = adjustment.robust["step_precision"][index].to_numpy()
    is_blamed = np.zeros(len(index), dtype=bool)
    is_blamed[robust.faulty_rows] = True
    knocks = []
    for first, last, closure_mgal, is_alarm in _large_closures(adjustment):
        could_hide = closure_mgal**2 * step_precision[first + 1 : last + 1] < SHOWS_AT**2
        if could_hide.any() and not is_blamed[first : last + 1].any():
            knocks.append(Knock(index[first : last + 1], closure_mgal, is_alarm))
            is_blamed[first + 1 : last] = True
    return tuple(knocks)


def knock_variance_mgal2(knocks: tuple[Knock, ...]) -> pd.Series:
    """Each knock may be just before any of its occupations but the first."""
    parts = (
        pd.Series(k.size_mgal**2 / (len(k.occupations) - 1), k.occupations[1:]) for k in knocks
    )
    return pd.concat(parts).groupby(level=0).sum()


def _large_closures(adjustment: Adjustment) -> Iterator[tuple[int, int, float, bool]]:
    survey, network = adjustment.solved.survey, adjustment.solved.placed.network
    first, last = network.repeats
    value_mgal = network.holding(adjustment.solved.fit.estimate[network.stations :]).value_mgal
    closure_mgal = value_mgal[last] - value_mgal[first]
    # An alarm whose closure has gone was mended, by another dial for instance.
    is_alarm = has_alarm(survey.table, CLOSURE_ALARMS)[last]
    is_alarm &= ~(np.abs(closure_mgal) < np.abs(survey.column("alarm_mgal")[last]) / 2)
    is_lone = np.bincount(survey.loop[last], last - first > 1)[survey.loop[last]] == 1
    hours = network.time_h[last] - network.time_h[first]
    is_fast = np.abs(closure_mgal) > np.maximum(FAST_MGAL_PER_H * hours, LEAST_CLOSURE_MGAL)
    for n in np.flatnonzero(is_alarm | (is_lone & is_fast & (last - first > 1))):
        yield int(first[n]), int(last[n]), float(closure_mgal[n]), bool(is_alarm[n])
