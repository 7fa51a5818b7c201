"""The times at which a tare or a split may be put: as the option takes each, and in words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gravlog._base.errors import UsageError
from gravlog._reduction.names import stamp
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.phrases import parse_tare
from gravlog._review.moves import change_text
from gravlog._review.visits import Visit

_MOST_MOMENTS = 60


def gaps_before(visits: Iterable[Visit | None]) -> dict[str, str]:
    """The middle of the journey to each visit."""
    gaps = {}
    for visit in visits:
        if visit and (before := visit.neighbour(-1)):
            last, start = before.readings["utc"].max(), visit.row["start_utc"]
            moment = min((last + (start - last) / 2).ceil("s"), start)
            gaps[_moment(visit, moment)] = f"Between {before.words} and {visit.words}"
    return gaps


def gaps_around(result: ReducedSurvey, text: str) -> dict[str, str]:
    """Every journey on which the tare that was found at this time may have happened.

    If there are several, one click must not pick among them: a wrong guess would be called good.
    """
    try:
        tare = parse_tare(text)
    except UsageError:
        return {}
    tares, occupations = result.tares, result.occupations
    is_near = (tares["earliest_utc"] <= tare.utc) & (tare.utc <= tares["latest_utc"])
    for meter, earliest, latest in tares[is_near][
        ["meter", "earliest_utc", "latest_utc"]
    ].to_numpy():
        if tare.meter in ("", meter):
            is_after = occupations["utc"].between(earliest, latest, inclusive="right")
            places = np.flatnonzero(is_after & (occupations["meter"] == meter))
            return gaps_before(Visit(result, int(place)) for place in places[:_MOST_MOMENTS])
    return {}


def _moment(visit: Visit, utc: pd.Timestamp) -> str:
    return f"{visit.meter}@{stamp(utc)}".removeprefix("@")


def moments_within(visit: Visit) -> tuple[dict[str, str], str]:
    """Times before some of a visit's readings, with the step at each; and the clearest step's."""
    readings = visit.readings.dropna(subset="corrected_mgal")
    series = readings.groupby(readings["utc"].dt.floor("s"))["corrected_mgal"].mean()
    if (count := len(series)) < 2:
        return {}, ""
    sums, before = np.cumsum((series - series.mean()).to_numpy())[:-1], np.arange(1, count)
    step_mgal = -sums * count / (before * (count - before))
    clearest = int(np.abs(step_mgal * np.sqrt(before * (count - before))).argmax())
    places = sorted({clearest, *range(0, count - 1, count // _MOST_MOMENTS + 1)})
    times = series.index[1:]
    moments = {
        _moment(
            visit, times[place]
        ): f"{times[place]:%H:%M:%S}, step {change_text(step_mgal[place])}"
        for place in places
    }
    return moments, _moment(visit, times[clearest])
