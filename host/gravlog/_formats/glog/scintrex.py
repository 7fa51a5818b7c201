"""A log's Scintrex readings. The stored text goes through the reader of the meter's own files."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pandas as pd

from gravcore.cg5_records import is_record
from gravcore.records import CLOCK_UNSET, NAMED
from gravlog._base.arrays import Floats, unix_seconds, utc_times
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, notify
from gravlog._formats.glog.binary import binary_table
from gravlog._formats.glog.contents import Logged, unscaled, utc_label
from gravlog._formats.meters.scintrex_text import read_scintrex
from gravlog._formats.options import ReadOptions, offset_text
from gravlog._formats.text.dates import DAY_S

_BINARY = ("binary", "CG-5", None)


def scintrex_tables(
    data: bytes, logged: list[Logged], path: Path, options: ReadOptions
) -> list[pd.DataFrame]:
    """A table for each meter and clock offset, and one for the binary readings.

    `file_line` is the reading's number in the log.
    """
    tables = []
    by_number = {item.number: item for item in logged}
    for setup in dict.fromkeys(map(_setup, logged)):
        try:
            if setup == _BINARY:
                table = binary_table(data, path, options)
            else:
                table = _read(logged, setup, path, options)
        except DataError as error:  # a few odd rows must not lock the other days away
            count = counted(sum(_setup(item) == setup for item in logged), "reading")
            message = f"{path}: left out {count} of meter {setup[1] or setup[0]}. {error.problem}"
            notify(Notice("unreadable-rows", message, error.remedy, "problem"))
            continue
        occupations = [by_number[number].occupation for number in table["file_line"]]
        table["station"] = [
            occupation.station if occupation.flags & NAMED else station
            for occupation, station in zip(occupations, table["station"], strict=True)
        ]
        tables.append(table)
    return tables


def _setup(logged: Logged) -> tuple[str, str, int | None]:
    if is_record(logged.reading.row):
        return _BINARY
    return logged.meter.model, logged.meter.name, logged.meter.utc_offset_s


def _read(
    logged: list[Logged], setup: tuple[str, str, int | None], path: Path, options: ReadOptions
) -> pd.DataFrame:
    lines: list[bytes] = []
    by_line: dict[int, Logged] = {}
    headers: list[bytes] = []
    for item in logged:
        if item.meter.model == setup[0]:
            headers += [line for line in item.lines_before if not is_record(line)]
        if _setup(item) == setup:
            lines += [*headers, item.reading.row]
            headers = []
            by_line[len(lines)] = item
    text = "".join(_decode(re.sub(rb"[\r\n]", b" ", line)) + "\n" for line in lines)
    table = read_scintrex(text, path, _filled(options, next(iter(by_line.values()))))
    table = table[table["file_line"].isin(list(by_line))].reset_index(drop=True)
    items = [by_line[line] for line in table["file_line"]]
    table["file_line"] = [item.number for item in items]
    if not options.first_date:
        days = _missed_days(table, items)
        table["utc"] += pd.to_timedelta(days, unit="D")
        table.loc[days != 0, "meter_drift_mgal"] = np.nan
    if setup[2] is not None:
        _mend(table, items, options)
    return table


def _mend(table: pd.DataFrame, items: list[Logged], options: ReadOptions) -> None:
    """Damage may have taken a header line. The logger saw it, so there its figures hold."""
    rows = np.array([item.follows_damage for item in items])
    readings = [item.reading for item in items if item.follows_damage]
    table.loc[rows, "reading_mgal"] = unscaled((r.gravity_mgal_e4 for r in readings), 4)
    if items[0].meter.name:
        table.loc[rows, "meter"] = items[0].meter.name
    if not (options.utc_offset or options.first_date):
        table.loc[rows, "utc"] = utc_times(unscaled((r.utc_s for r in readings), 0))
        table.loc[rows, "utc_offset_h"] = (items[0].meter.utc_offset_s or 0) / 3600


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _filled(options: ReadOptions, first: Logged) -> ReadOptions:
    """Add what the logger knew, for rows that came without their header."""
    offset_s = first.meter.utc_offset_s
    time_zone = None if offset_s is None else f"UTC{offset_text(offset_s / 3600)}"
    has_date = first.reading.utc_s and not first.reading.flags & CLOCK_UNSET
    date = utc_label(first.reading.utc_s + (offset_s or 0))[:10] if has_date else None
    return dataclasses.replace(
        options,
        time_zone=options.time_zone or (None if options.utc_offset else time_zone),
        first_date=options.first_date or date,
        meter_name=options.meter_name or first.meter.name or None,
    )


def _missed_days(table: pd.DataFrame, items: list[Logged]) -> Floats:
    """Whole days to add to rows that carry no date.

    Their text alone hides a night without readings. The logger had its clock, and also saw the
    rows of a dump that it did not store twice.
    """
    # Both on the meter's clock, so that --utc-offset cannot pass for a day.
    logger_s = np.array([item.reading.utc_s + (item.meter.utc_offset_s or 0) for item in items])
    text_s = unix_seconds(table["utc"]) + 3600 * table["utc_offset_h"].to_numpy()
    days = np.nan_to_num((logger_s - text_s) / DAY_S)
    known = [
        item.reading.utc_s > 0
        and not item.reading.flags & CLOCK_UNSET
        and b"/" not in item.reading.row
        for item in items
    ]
    return np.where(known, np.round(days), 0.0)
