"""Instrument heights from tables and from the user's edits."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, unix_seconds
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._reduction.edits.finding import at_station, stays_from
from gravlog._reduction.edits.renaming import Names
from gravlog._reduction.names import stamp
from gravlog._reduction.settings.settings import Settings

_HEIGHT = "instrument_height_m"
_SLACK = pd.Timedelta(minutes=30)
_SAME_DAY = pd.Timedelta(hours=6)
_NOTABLE_M = 0.01


def fill_heights(
    readings: pd.DataFrame,
    names: Names,
    heights: pd.DataFrame | None,
    stations: pd.DataFrame | None,
    settings: Settings,
) -> None:
    """Fill `instrument_height_m` in place.

    --instrument-height wins over --heights, that over the readings' own, and those over the
    station table's.
    """
    if readings[_HEIGHT].notna().any():  # a field book has it on a visit's first row only
        stays = readings["stay"]
        readings[_HEIGHT] = readings[_HEIGHT].groupby(stays).ffill().groupby(stays).bfill()
    if stations is not None and _HEIGHT in stations:
        _from_station_table(readings, stations)
    if heights is not None and settings.corrections.heights is not None:
        _from_heights_table(readings, names, heights, settings.corrections.heights)
    given = settings.edits.parsed.heights_m
    for target, height_m in sorted(given, key=lambda edit: edit[0].utc is not None):
        rows = at_station("--instrument-height", readings, (names.new, names.old), target)
        readings.loc[rows, _HEIGHT] = height_m


def _from_station_table(readings: pd.DataFrame, stations: pd.DataFrame) -> None:
    listed_m = readings["station"].map(stations.set_index("station")[_HEIGHT]).astype(float)
    if names := tuple(
        readings["station"][(listed_m - readings[_HEIGHT]).abs() > _NOTABLE_M].unique()
    ):
        message = (
            f"The station table and the readings give different instrument heights at"
            f" {listed(names)}. Those of the readings were used."
        )
        remedy = "To use the table's instead, give it with --heights too."
        notify(Notice("heights-differ", message, remedy, "note", names))
    readings[_HEIGHT] = readings[_HEIGHT].fillna(listed_m)


def _from_heights_table(
    readings: pd.DataFrame, names: Names, heights: pd.DataFrame, path: Path
) -> None:
    found_m, cuts, lines = np.full(len(readings), np.nan), np.zeros(len(readings), dtype=bool), []
    times = readings[["stay", "utc"]]
    rows_of: dict[Any, Any] = {}
    for spelling in (names.old, names.new):
        rows_of |= spelling.groupby([readings["meter"], spelling]).indices
    entries_of = dict(list(heights.groupby("station")))
    for (meter, station), rows in rows_of.items():
        if (entries := entries_of.get(station)) is not None:
            own = entries[entries["meter"].isin(["", meter])]
            if station in names.heirs or (names.new.iloc[rows] == station).all():
                found_m[rows], cuts[rows], used = _at_one_station(times.iloc[rows], own, path)
                lines += used
    readings[_HEIGHT] = np.where(np.isnan(found_m), readings[_HEIGHT], found_m)
    readings["stay"] += np.cumsum(cuts)
    _warn_of_unmatched(heights.drop(index=lines), readings, bool(lines), path)


def _warn_of_unmatched(
    entries: pd.DataFrame, readings: pd.DataFrame, is_any_used: bool, path: Path
) -> None:
    """A table may well hold other stations and other days."""
    first, last = readings["utc"].min() - _SAME_DAY, readings["utc"].max() + _SAME_DAY
    is_missed = entries["utc"].between(first, last) & entries["meter"].isin(
        ["", *readings["meter"].unique()]
    )
    unmatched = [
        station if pd.isna(utc) else f"{station} at {stamp(utc)}"
        for station, utc in entries.loc[
            is_missed | (not is_any_used), ["station", "utc"]
        ].to_numpy()
    ]
    if unmatched:
        message = f"These instrument heights fit no occupation: {listed(unmatched)}."
        remedy = "Check the stations' names, and that the times are in UTC or state their zone."
        notify(Notice("heights-unused", located(message, path, None), remedy))


def _at_one_station(
    rows: pd.DataFrame, entries: pd.DataFrame, path: Path
) -> tuple[pd.Series, Booleans, list[int]]:
    """The heights of one meter's readings at a station, where new set-ups start, the lines used."""
    height_m = _untimed(rows, entries[entries["utc"].isna()], path)
    used = entries.index[entries["utc"].isna()].tolist()
    starts = pd.Series(False, index=rows.index)
    given: set[int] = set()
    timed = entries.dropna(subset="utc").sort_values("utc")
    for line, utc, entry_m in timed[["utc", _HEIGHT]].itertuples():
        distance = stays_from(rows, utc)[1]
        if distance.min() <= _SLACK:
            stay = rows[rows["stay"] == distance.idxmin()]
            is_further = int(distance.idxmin()) in given and len(stay) > 1
            first = _set_up_at(stay, utc) if is_further else stay.index[0]
            starts[first] |= is_further and height_m[first] != entry_m
            height_m.loc[first : stay.index[-1]] = entry_m
            given.add(int(distance.idxmin()))
            used.append(line)
        elif (that_day := rows["utc"].dt.floor("D") == utc).any():  # a date without a time
            height_m[that_day] = entry_m
            used.append(line)
    return height_m, starts.to_numpy(), used


def _untimed(rows: pd.DataFrame, entries: pd.DataFrame, path: Path) -> pd.Series:
    """One height serves every visit. Several serve as many visits, in order."""
    values = entries[_HEIGHT]
    if values.nunique() <= 1:
        return pd.Series(values.max(), index=rows.index, dtype=float)
    visit, visits = pd.factorize(rows["stay"])
    if len(visits) != len(values):
        raise DataError(
            f"Station {entries['station'].iloc[0]} has {len(values)} heights without a time, and"
            f" {len(visits)} occupations.",
            "Give each height the time of its occupation, in a column named utc.",
            path,
            int(entries.index[0]),
        )
    return pd.Series(values.to_numpy()[visit], index=rows.index)


def _set_up_at(stay: pd.DataFrame, utc: pd.Timestamp) -> int:
    """A sheet's time is rough, so the new set-up follows the longest pause near it."""
    unix_s = unix_seconds(stay["utc"])
    return int(
        stay.index[1 + np.argmax(np.diff(unix_s) - np.abs(unix_s[1:] - utc.timestamp()) / 2)]
    )
