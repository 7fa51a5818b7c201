"""A log's Aliod readings, or their raw samples."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gravcore.records import CLOCK_UNSET
from gravlog._base.arrays import Floats, utc_times
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.glog.calibration import from_record
from gravlog._formats.glog.contents import Logged, unscaled
from gravlog._formats.glog.records import column_array
from gravlog._tables.readings import readings_table

# The packed columns after time and gravity.
_CHANNELS = ("level_long", "level_cross", "temperature_c", "battery_v")
_ID_CHARACTERS = 6
_NO_DIAL = "no dial reading was entered"
_NO_CLOCK = "the logger's clock was not set"


def aliod_table(
    logged: list[Logged], path: Path, samples: bool, meter_name: str | None
) -> pd.DataFrame:
    """`file_line` is the reading's number in the log, which its samples share."""
    # Two crews' meters must not pass for one because neither was given a name.
    unnamed = meter_name or f"aliod-{logged[0].logger[:_ID_CHARACTERS]}".rstrip("-")
    readings = [item.reading for item in logged]
    if not any(reading.occupation for reading in readings):
        _make_one_occupation(logged, path)
    dial = unscaled((item.occupation.dial_e3 for item in logged), 3)
    dial_mgal = _dial_mgal(logged, dial, path)
    start_s = np.array([reading.utc_s for reading in readings], dtype=np.float64)
    columns: dict[str, object] = {
        "station": [item.occupation.station for item in logged],
        "meter": [item.meter.name or unnamed for item in logged],
        "meter_tide_mgal": unscaled((reading.tide_mgal_e4 for reading in readings), 4),
        "flag": _flags(logged, dial, path),
        "dial": dial,
        "file_line": [item.number for item in logged],
    }
    table = pd.DataFrame(columns)
    blocks = [column_array(reading.samples) for reading in readings]
    counts = np.array([block.shape[1] for block in blocks])
    raw = np.concatenate([np.empty((6, 0)), *(block[:6] for block in blocks if block.size)], axis=1)
    owner = np.repeat(np.arange(len(logged)), counts)
    if samples:
        table = table.iloc[owner].assign(is_sample=True, feedback_mgal=raw[1] / 1e4)
        start_s, dial_mgal = start_s[owner] + raw[0] / 1e3, dial_mgal[owner]
    else:
        table["feedback_mgal"] = unscaled((reading.gravity_mgal_e4 for reading in readings), 4)
        table["sd_mgal"] = unscaled((reading.sd_mgal_e4 for reading in readings), 4)
        table["duration_s"] = [reading.duration_s for reading in readings]
    for name, values in zip(_CHANNELS, raw[2:] / 1e4, strict=True):
        divisor = np.where(counts, counts, np.nan)
        table[name] = values if samples else np.bincount(owner, values, len(logged)) / divisor
    table["utc"] = utc_times(start_s)
    table["reading_mgal"] = dial_mgal + table["feedback_mgal"].to_numpy()
    return readings_table(table.assign(meter_model="aliod", file=str(path)))


def _make_one_occupation(logged: list[Logged], path: Path) -> None:
    """Nobody pressed a button, so the meter stood in one place: at the office, or as a base."""
    for item in logged:
        item.reading.occupation = 1
        item.occupation.station = item.occupation.station or "unnamed"
    notify(
        Notice(
            "no-occupation",
            f"{path}: no occupation was started, so all its readings are taken as one station.",
            "If the meter was moved, export them with gravlog readings and name the stations.",
        )
    )


def _flags(logged: list[Logged], dial: Floats, path: Path) -> list[str]:
    uses_dial = not np.isnan(dial).all()
    flags = []
    for item, setting in zip(logged, dial, strict=True):
        if not item.reading.occupation:
            flags.append("between stations")
        elif item.reading.flags & CLOCK_UNSET:
            flags.append(_NO_CLOCK)
        else:
            flags.append(_NO_DIAL if uses_dial and np.isnan(setting) else "")
    for reason, remedy in (
        (_NO_CLOCK, "If the logger is still on, run gravlog logger set-clock and download again."),
        (_NO_DIAL, "Export them with gravlog readings, and add the dial as in a field book."),
    ):
        names = [
            item.occupation.station for item, f in zip(logged, flags, strict=True) if f == reason
        ]
        if names:
            stations = tuple(dict.fromkeys(names))
            what = f"{counted(len(names), 'reading')} at {listed(stations)}"
            notify(
                Notice(
                    "logger-input",
                    f"{path}: {what} set aside: {reason}.",
                    remedy,
                    "problem",
                    stations,
                )
            )
    return flags


def _dial_mgal(logged: list[Logged], dial: Floats, path: Path) -> Floats:
    """The dial's part of each reading. It is zero in a log where no dial was ever entered."""
    if np.isnan(dial).all():
        notify(
            Notice(
                "no-dial",
                f"{path}: no dial reading was entered, so the readings are the feedback alone.",
                "That is right only if the dial was never turned.",
            )
        )
        return np.zeros(len(logged))
    payloads = np.array(
        [item.calibration.payload() if item.calibration else b"" for item in logged], object
    )
    records = {payload: item.calibration for payload, item in zip(payloads, logged, strict=True)}
    values = np.full(len(logged), np.nan)
    tables_by_meter: dict[str, list[str]] = {}
    for payload, record in records.items():
        if record is not None:
            rows = np.array([entry == payload for entry in payloads])
            values[rows] = from_record(record).to_mgal(dial[rows])
            for name in {logged[row].meter.name for row in np.flatnonzero(rows)}:
                tables_by_meter.setdefault(name, []).append(record.meter)
    for name, tables in tables_by_meter.items():
        _check_tables(name, tables, path)
    return values


def _check_tables(meter: str, tables: list[str], path: Path) -> None:
    numbers = {re.sub(r"\D", "", name).lstrip("0") for name in (meter, *tables)} - {""}
    if len(tables) > 1:
        problem = f"the logger's calibration table for meter {meter or '(unnamed)'} was changed"
    elif len(numbers) > 1:
        problem = f"meter {meter} was logged with the calibration table of {tables[0]}"
    else:
        return
    notify(
        Notice(
            "logger-calibration",
            f"{path}: {problem}.",
            "To use one table for all its readings, give it with --calibration.",
        )
    )
