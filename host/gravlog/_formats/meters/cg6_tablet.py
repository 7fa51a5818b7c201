"""Files of the CG-6's tablet (Lynx): a header for each occupation, then a sample a second.

The header lists the columns' titles one to a line, and they vary from file to file.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Floats, Integers, unix_seconds
from gravlog._base.errors import DataError
from gravlog._formats.meters.cg6 import positions
from gravlog._formats.meters.meter_rows import (
    MeterRows,
    is_number,
    kept,
    separator_for,
    uncommented,
    without_remarks,
)
from gravlog._formats.meters.scintrex_header import tide_applied
from gravlog._formats.meters.titled_rows import plain_title
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.values import clean_name
from gravlog._formats.text.cells import SPACES, Cells, split_grid
from gravlog._formats.text.clocks import MeterClock
from gravlog._formats.text.numbers import parse_number
from gravlog._formats.text.source import Source

_TIME = ("Year", "Month", "DayOfMonth", "Hour", "Minute", "Second")
_NEEDED = (*_TIME, "CorrGravity")
_PLACE = {"LatUser": "Latitude", "LonUser": "Longitude", "ElevUser": "Elevation"}
_PLACE |= {"LatGPS": "GPSLat", "LonGPS": "GPSLong", "ElevGPS": "GPSOrthHgt"}
_OPTIONAL = ("MilliSec", "XLevel", "YLevel", "SensorTemp", "InstHeight", *_PLACE.values())
_CORRECTIONS = {"TidalCorr": "tidal", "LoadCorr": "oceanload", "DriftCorr": "drift"}
_MARK = re.compile(r"\W*/\W*(Column\W+Headers|CorrGravity\b)", re.IGNORECASE)


@dataclass
class _Header:
    line: int
    settings: dict[str, str]
    titles: list[str] = field(default_factory=list)

    def place(self, title: str) -> int:
        plain = [plain_title(text) for text in self.titles]
        return plain.index(title.lower()) if title.lower() in plain else -1

    def is_enabled(self, correction: str) -> float:
        """1, 0, or NaN if the header does not say."""
        said = self.settings.get(f"{correction}correction", "").lower()
        return {"enabled": 1.0, "disabled": 0.0}.get(said, np.nan)

    def m_per_height_unit(self) -> float:
        title = self.titles[self.place("InstHeight")].lower()
        return 1.0 if re.search(r"\( ?m ?\)", title) else 0.001 if "mm" in title else 0.01


def has_header(source: Source) -> bool:
    return any(_MARK.match(line[:200]) for line in source.head[:120])


def read_tablet(source: Source, options: ReadOptions) -> dict[str, object]:
    """The samples, without the tablet's tide and ocean loading. The clock is taken to keep UTC."""
    separator = separator_for(source, lambda cells: all(map(is_number, cells[:7])), 7) or SPACES
    grid = split_grid(source.text, separator).without_empty_cells()
    is_header = grid.column(0).map(lambda text: text[:1] == "/", bool)
    headers = _headers(grid, is_header, source)
    grid = grid.select(~is_header & (grid.lines > headers[0].line))
    for width in {len(header.titles) for header in headers}:
        grid = without_remarks(grid, width, separator)
    rows = MeterRows(uncommented(grid, source), source, options, "a CG-6's tablet")
    widths = np.array([len(header.titles) for header in headers])[_in_force(headers, rows)]
    rows.require(rows.grid.widths == widths, "it does not have a cell for each title above it")
    rows.require_whole_last_row()
    which = _in_force(headers, rows)
    values = _values(rows, headers, which)
    clock_s = _clock_s(rows, values)

    def setting(name: str) -> list[str]:
        return [clean_name(h.settings.get(name, ""), rows.decimal_comma) for h in headers]

    def enabled(title: str) -> Floats:
        return np.array([header.is_enabled(_CORRECTIONS[title]) for header in headers])[which]

    station = np.array(setting("station"), dtype=object)[which]
    rows.fault(station == "", "no header names its station")
    has_tide = tide_applied(enabled("TidalCorr"), source.path, rows.grid.lines, options)
    load_mgal = np.nan_to_num(values["LoadCorr"]) * (enabled("LoadCorr") != 0)
    tide_mgal = values["TidalCorr"]
    rows.fault((enabled("TidalCorr") == 1) & np.isnan(tide_mgal), "it lacks its TidalCorr")
    heights_m = values["InstHeight"] * np.array([h.m_per_height_unit() for h in headers])[which]
    tempcos = [parse_number(text) for text in setting("temperaturecorrectioncoefficient")]
    columns = {
        "station": station,
        "meter": np.array([name.lstrip("0") for name in setting("meter")], dtype=object)[which],
        "line": np.array(setting("line"), dtype=object)[which],
        "visit": (which + 1).astype(str),
        "reading_mgal": values["CorrGravity"] - np.nan_to_num(tide_mgal) * has_tide - load_mgal,
        "meter_tide_mgal": tide_mgal + load_mgal,
        "meter_drift_mgal": values["DriftCorr"] * (enabled("DriftCorr") != 0),
        "meter_model": "cg6",
        "is_sample": True,
        "instrument_height_m": heights_m if np.nan_to_num(heights_m).any() else np.nan,
        "tilt_x_arcsec": values["XLevel"],
        "tilt_y_arcsec": values["YLevel"],
        "temperature_mk": values["SensorTemp"],
        "tempco_mgal_per_mk": np.array(tempcos)[which],
        "file_line": rows.grid.lines,
        **positions({name: values[title] for name, title in _PLACE.items()}, station),
    }
    sound = rows.sound()
    clock = MeterClock(clock_s[sound], 0.0, rows.grid.lines[sound], source.path)
    return kept(columns, sound) | clock.columns(options)


def _headers(grid: Cells, is_header: Booleans, source: Source) -> list[_Header]:
    """A header that leaves a setting or the titles out has those of the one before."""
    headers: list[_Header] = []
    in_titles = False
    for row in np.flatnonzero(is_header).tolist():
        text = " ".join(grid.row(row)).lstrip("/ \t")
        label, colon, value = text.partition(":")
        if not (headers and is_header[row - 1]) or (in_titles and text.startswith("CG-6")):
            before = headers[-1] if headers else _Header(0, {})
            headers.append(_Header(int(grid.lines[row]), dict(before.settings), before.titles))
            in_titles = False
        if plain_title(label) == "columnheaders":
            headers[-1].titles, in_titles = [], True
        elif colon:
            headers[-1].settings[plain_title(label)] = value.strip()
        elif in_titles and text:
            headers[-1].titles.append(text)
    headers = [header for header in headers if header.titles] or [_Header(1, {})]
    for header in headers:
        if missing := [title for title in _NEEDED if header.place(title) < 0]:
            raise DataError(
                f"This is a file of a CG-6's tablet, but no column is titled {missing[0]}.",
                "Export it from the tablet with the time and the corrected gravity, or give the"
                " meter's own .dat file.",
                source.path,
                header.line,
            )
    return headers


def _in_force(headers: list[_Header], rows: MeterRows) -> Integers:
    return np.searchsorted([header.line for header in headers], rows.grid.lines) - 1


def _values(rows: MeterRows, headers: list[_Header], which: Integers) -> dict[str, Floats]:
    optional = (*_OPTIONAL, *_CORRECTIONS)
    places = {
        title: np.array([header.place(title) for header in headers])[which]
        for title in (*_NEEDED, *optional)
    }
    values = rows.numbers(places, optional)
    rows.check_plausible(values["CorrGravity"], values["TidalCorr"])
    return values


def _clock_s(rows: MeterRows, values: dict[str, Floats]) -> Floats:
    year, month, day, hour, minute, second = (values[title] for title in _TIME)
    valid = (year >= 1970) & (year <= 2200) & (np.abs(month - 6.5) < 6) & (np.abs(day - 16) < 16)
    valid &= (np.abs(hour - 11.5) < 12) & (np.abs(minute - 29.5) < 30) & (np.abs(second - 30) <= 30)
    digits = pd.Series(np.where(valid, 10_000 * year + 100 * month + day, 0).astype(int))
    days = pd.to_datetime(digits.astype(str), format="%Y%m%d", errors="coerce", utc=True)
    fraction_s = np.clip(np.nan_to_num(values["MilliSec"]), 0, 999) / 1000
    clock_s: Floats = unix_seconds(days) + 3600 * hour + 60 * minute + second + fraction_s
    rows.fault(np.isnan(clock_s), "it has no such date or time")
    return clock_s
