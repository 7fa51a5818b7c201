"""The times at which a tare or a split may be put: as the option takes each, and in words."""

import numpy as np
import pandas as pd

from gravlog._reduction.names import stamp
from gravlog._reduction.result import ReducedSurvey
from gravlog._review.moves import change_text
from gravlog._review.visits import Visit

_MOST_MOMENTS = 60


def journeys(result: ReducedSurvey) -> pd.DataFrame:
    """A row for each move of a meter from one visit to the next, labelled as the later visit is."""
    rows = result.occupations.sort_values("start_utc", kind="stable")
    columns = ["occupation", "station", "start_utc", "end_utc"]
    before = rows.groupby("meter")[columns].shift().add_prefix("last_")
    return rows[["meter", "utc", *columns]].join(before).dropna(subset="last_occupation")


def journeys_for(result: ReducedSurvey, tare_text: str, message: str) -> pd.DataFrame:
    """Those on which a notice's tare may have happened, if its remedy leaves the time open."""
    meter = tare_text.rpartition("@")[0]
    rows, tares = journeys(result), result.tares
    if meter not in ("", "METER"):
        rows, tares = rows[rows["meter"] == meter], tares[tares["meter"] == meter]
    for earliest, latest in tares[["earliest_utc", "latest_utc"]].dropna().to_numpy():
        if stamp(earliest) in message and stamp(latest) in message:
            return rows[rows["utc"].between(earliest, latest, inclusive="right")]
    return rows


def moments_between(result: ReducedSurvey, rows: pd.DataFrame) -> dict[str, str]:
    """The middle of each of some `journeys`."""
    has_meters = result.occupations["meter"].nunique() > 1
    day = "%d %b " if rows["start_utc"].dt.date.nunique() > 1 else ""
    moments = {}
    for row in rows.to_dict("records"):
        left, arrived = min(row["last_end_utc"], row["start_utc"]), row["start_utc"]
        moment = _moment(row["meter"] if has_meters else "", left + (arrived - left) / 2)
        moments[moment] = (
            f"Between {row['last_station']} at {row['last_start_utc']:{day}%H:%M}"
            f" and {row['station']} at {arrived:{day}%H:%M}"
        )
    return moments


def _moment(meter: str, utc: pd.Timestamp) -> str:
    return f"{meter}@{stamp(utc)}".removeprefix("@")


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
            visit.meter, times[place]
        ): f"{times[place]:%H:%M:%S}, step {change_text(step_mgal[place])}"
        for place in places
    }
    return moments, _moment(visit.meter, times[clearest])
