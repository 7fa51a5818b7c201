"""The readings that an edit means.

Times are those of the result. An edit that was made before a clock was corrected fits none of
them, so it is then tried on `file_utc`, the times as the files have them.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans
from gravlog._base.errors import DataError
from gravlog._base.notices import listed, shell_word
from gravlog._reduction.names import for_meters, stamp, unknown_name
from gravlog._reduction.settings.phrases import Span, Target
from gravlog._tables import flags

_CLOCKS = ("utc", "file_utc")
_SLACK = pd.Timedelta(minutes=5)


def of_meter_named(flag: str, readings: pd.DataFrame, meter: str) -> Booleans:
    """The readings of a meter, or with no name all."""
    if not meter:
        return np.ones(len(readings), dtype=bool)
    rows = (readings["meter"] == meter).to_numpy()
    if not rows.any():
        for_meters(flag, {meter: True}, list(readings["meter"].unique()))
    return rows


def in_span(flag: str, readings: pd.DataFrame, span: Span) -> Booleans:
    """The readings that start within a span, or else the one that was under way then."""
    own = of_meter_named(flag, readings, span.meter)
    for clock in _CLOCKS:
        begun = own & (readings[clock] < span.stop).to_numpy()
        if (rows := begun & (readings[clock] >= span.start).to_numpy()).any():
            return rows
        before_s = (span.start - readings[clock]).dt.total_seconds()
        if (rows := begun & (before_s < readings["duration_s"]).to_numpy()).any():
            return rows
    times = readings["utc"][own]
    nearest = times[(times - span.start).abs().idxmin()]
    raise DataError(
        f"{flag} {span.text}: no reading was taken then.",
        f"Give the time in UTC. The nearest reading is at {stamp(nearest)}.",
    )


def first_after(
    flag: str, readings: pd.DataFrame, meter: str, utc: datetime
) -> tuple[Booleans, datetime]:
    """Each meter's first reading from a moment on, and that moment as the result has it."""
    follows_own = (readings["meter"] == readings["meter"].shift()).to_numpy()
    follows_own = follows_own & of_meter_named(flag, readings, meter)
    for clock in _CLOCKS:
        later = (readings[clock] >= utc).to_numpy()
        if (rows := later & ~np.roll(later, 1) & follows_own).any():
            row = int(rows.argmax())
            return rows, utc + (readings["utc"].iloc[row] - readings[clock].iloc[row])
    first, last = readings["utc"].min(), readings["utc"].max()
    raise DataError(
        f"{flag}: {stamp(utc)} is not between two readings.",
        f"Give the time in UTC. The readings run from {stamp(first)} to {stamp(last)}.",
    )


def at_station(
    flag: str, readings: pd.DataFrame, spellings: Sequence[pd.Series], target: Target
) -> Booleans:
    """A station's readings, by the first spelling that has it; or given a time, its stay then."""
    station, utc = target
    own = np.ones(len(readings), dtype=bool)
    name, at, meter = station.rpartition("@")
    if utc and at and (readings["meter"] == meter).any():
        station, own = name, of_meter_named(flag, readings, meter)
    named = [rows for names in spellings if (rows := own & (names == station).to_numpy()).any()]
    if not named:
        raise unknown_name(flag, "station", station, spellings[0].unique().tolist())
    if utc is None:
        return np.asarray(named[0])
    candidates = readings.loc[np.logical_or.reduce(named), ["stay", "meter", "flag", *_CLOCKS]]
    candidates = candidates[candidates["flag"] != flags.DUPLICATE]
    for clock in _CLOCKS:
        spans, distance = stays_from(candidates, utc, clock)
        if distance.min() <= _SLACK:
            break
    else:
        starts = candidates.groupby("stay")["utc"].min()
        raise DataError(
            f"{flag}: station {station} was not occupied at {stamp(utc)}.",
            f"Its occupations began at {listed(map(stamp, starts))} (UTC).",
        )
    nearest = spans[distance == distance.min()]
    meters = candidates["meter"][candidates["stay"].isin(nearest.index)].unique()
    if len(meters) > 1:
        raise DataError(
            f"{flag}: the meters {listed(meters)} were at station {station} together.",
            "Name one, as in " + shell_word(f"{station}@{meters[0]}@{stamp(utc)}"),
        )
    return np.asarray(readings["stay"] == (nearest["min"] - utc).abs().idxmin())


def stays_from(
    readings: pd.DataFrame, utc: datetime, clock: str = "utc"
) -> tuple[pd.DataFrame, pd.Series]:
    """Each stay's first and last time, and how far it is from a moment: zero if it holds it."""
    # Messages give a stay's start to the second, and the one before may end within that second.
    stays = readings[clock].groupby(readings["stay"])
    spans = pd.DataFrame({"min": stays.min().dt.floor("s"), "max": stays.max()})
    distance = pd.concat([spans["min"] - utc, utc - spans["max"]], axis=1).max(axis=1)
    return spans, distance.clip(lower=pd.Timedelta(0))
