"""Scintrex CG-6 .dat files, with or without their header."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravlog._base.arrays import Floats, Integers
from gravlog._base.errors import DataError
from gravlog._formats.meters.meter_rows import (
    STARS,
    TIME,
    MeterRows,
    before_remarks,
    is_date,
    is_number,
    is_position,
    kept,
    separator_for,
    uncommented,
    without_remarks,
)
from gravlog._formats.meters.titled_rows import plain_title
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.cells import SPACES, Cells, split_grid
from gravlog._formats.text.clocks import MeterClock
from gravlog._formats.text.numbers import parse_number
from gravlog._formats.text.source import Source

_TITLES = ("Station", "Date", "Time", "CorrGrav", "Line", "StdDev", "StdErr", "RawGrav", "X", "Y",
    "SensorTemp", "TideCorr", "TiltCorr", "TempCorr", "DriftCorr", "MeasurDur", "InstrHeight",
    "LatUser", "LonUser", "ElevUser", "LatGPS", "LonGPS", "ElevGPS", "Corrections")  # fmt: skip
_NEEDED = ("CorrGrav", "StdDev", "TideCorr", "DriftCorr", "MeasurDur", "X", "Y", "SensorTemp")
_OPTIONAL = ("InstrHeight", "LatUser", "LonUser", "ElevUser", "LatGPS", "LonGPS", "ElevGPS")
# The five digits are drift, temperature, unused, tide and tilt.
_FLAGS = np.array([int(f"{bits:b}") for bits in range(32)])
_FLAGS_AS_NUMBER = re.compile(r"[01]{1,2}\W?[01]{0,3}([.,]0+)?")  # as a spreadsheet formats them
_HEADER = re.compile(r"\W*/\W*CG-6\b|.*corr[ _]?grav.*tide[ _]?corr", re.IGNORECASE)
_SERIAL = re.compile(r"serial number: *0*(\w+)", re.IGNORECASE)
_TEMPCO = re.compile(r"temperature coefficient[^:]*: *(\S+)", re.IGNORECASE)


def _fits(cells: list[str]) -> bool:
    at = next((place for place, cell in enumerate(cells[:8]) if TIME.fullmatch(cell)), 0)
    last = at + len(_TITLES) - 3
    return (
        at >= 2
        and last < len(cells)
        and not any(before_remarks(cells, last + 1)[last + 1 :])
        and _FLAGS_AS_NUMBER.fullmatch(cells[last]) is not None
        and is_date(cells[at - 1])
        and (is_number(cells[at + 1]) or STARS.fullmatch(cells[at + 1]) is not None)
    )


def _is_title(text: str) -> bool:
    return plain_title(text) in map(str.lower, _TITLES)


def has_header(source: Source) -> bool:
    return any(_HEADER.match(line[:500]) for line in source.head[:60])


def has_rows(source: Source) -> bool:
    """Whether rows have the shape of a CG-6's."""
    return separator_for(source, _fits) is not None


def read_cg6(source: Source, options: ReadOptions) -> dict[str, object]:
    """The readings, without the meter's tide. The clock keeps UTC."""
    separator = separator_for(source, _fits) or max("\t,;", key=source.head[-1].count)
    grid = split_grid(source.text, separator)
    is_title = grid.column(1).map(_is_title, bool) & grid.column(2).map(_is_title, bool)
    is_header = grid.column(0).map(lambda text: text[:1] == "/", bool) | is_title
    headers = grid.select(is_header & ~is_title)
    titles = grid.select(is_title)
    rows = MeterRows(uncommented(grid.select(~is_header), source), source, options, "a CG-6")
    places = _places(rows, titles, separator)
    numbers = (*_NEEDED, *_OPTIONAL, "Corrections")
    values = rows.numbers({name: places[name] for name in numbers}, _OPTIONAL, starred=True)
    rows.check_plausible(values["CorrGrav"], values["TideCorr"])
    clock_s = rows.days_s(places["Date"]) + rows.seconds(rows.grid.column(places["Time"]))
    flags = values.pop("Corrections")
    wrong = ~np.isin(flags, _FLAGS)
    rows.check(rows.grid.column(places["Corrections"]), wrong, "the five flags of Corrections")
    has_drift, has_tide = flags >= 10_000, np.isin(flags, _FLAGS[_FLAGS // 10 % 10 == 1])
    reading_mgal = values["CorrGrav"] - np.where(has_tide, values["TideCorr"], 0)
    if (lost := np.isnan(reading_mgal) & ~np.isin(rows.grid.lines, list(rows.faults))).any():
        reading_mgal[lost] = _from_parts(rows, places, flags)[lost]
        rows.fault(np.isnan(reading_mgal), "stars stand for its gravity")
    station = rows.stations(places["Date"])
    lines, heights_m = rows.grid.lines, values["InstrHeight"]
    columns = {
        "station": station,
        "meter": _setting(headers, _SERIAL, lines),
        "reading_mgal": reading_mgal,
        "sd_mgal": values["StdDev"],
        "duration_s": values["MeasurDur"],
        "meter_tide_mgal": values["TideCorr"],
        "meter_model": "cg6",
        "line": rows.grid.column(places["Line"]).map(str),
        "instrument_height_m": heights_m if np.nan_to_num(heights_m).any() else np.nan,
        "tilt_x_arcsec": values["X"],
        "tilt_y_arcsec": values["Y"],
        "temperature_mk": values["SensorTemp"],
        "tempco_mgal_per_mk": _setting(headers, _TEMPCO, lines, parse_number),
        "meter_drift_mgal": values["DriftCorr"] * has_drift,
        "file_line": lines,
        **positions(values, station),
    }
    sound = rows.sound()
    times = MeterClock(clock_s[sound], 0.0, lines[sound], source.path).columns(options)
    return kept(columns, sound) | times


def _from_parts(rows: MeterRows, places: dict[str, int | Integers], flags: Floats) -> Floats:
    """RawGrav and the corrections that are on, but for the tide."""
    mark = "," if rows.decimal_comma else "."
    raw, *parts = (
        rows.grid.column(places[title]).map(lambda text: parse_number(text, mark), float)
        for title in ("RawGrav", "TiltCorr", "TempCorr", "DriftCorr")
    )
    digits = (flags % 10, flags // 1000 % 10, flags // 10_000)
    return np.asarray(raw + np.where(np.array(digits) == 1, parts, 0).sum(axis=0))


def _places(rows: MeterRows, titles: Cells, separator: str) -> dict[str, int | Integers]:
    """Where each column is. Rows that do not have all the cells are left out."""
    found = {tuple(map(plain_title, filter(None, titles.row(row)))) for row in range(len(titles))}
    order = found.pop() if found else tuple(title.lower() for title in _TITLES)
    missing = [name for name in (*_NEEDED, "Time", "Corrections") if name.lower() not in order]
    if found or missing or order[:2] != ("station", "date"):
        raise DataError(
            "gravlog does not know this layout of a CG-6's columns, or it changes within the file.",
            "Give the file as the meter wrote it" + (f", with {missing[0]}." if missing else "."),
            rows.source.path,
            int(titles.lines[-1]),
        )
    rows.grid = without_remarks(rows.grid, len(order), separator)
    extra = rows.grid.filled_widths() - len(order)
    # Where tabs have become spaces, a station's name may have been split.
    sound = extra >= 0 if separator == SPACES else extra == 0
    rows.require(sound, f"it does not have a CG-6 row's {len(order)} cells")
    rows.require_whole_last_row()
    extra = rows.grid.filled_widths() - len(order)
    shift = extra if extra.any() else 0
    return {
        name: order.index(name.lower()) + shift if name.lower() in order else -1 for name in _TITLES
    }


def _setting(
    headers: Cells, pattern: re.Pattern[str], lines: Integers, kind: Callable[[str], object] = str
) -> NDArray[Any]:
    """For each row, the value in the last header line above it that fits the pattern."""
    found = {0: kind("")}
    for row, line in enumerate(headers.lines.tolist()):
        if match := pattern.search(" ".join(headers.row(row))):
            found[line] = kind(match[1])
    values = np.array(list(found.values()), dtype=object if kind is str else np.float64)
    return values[np.searchsorted(list(found), lines) - 1]


def positions(values: dict[str, Floats], station: NDArray[Any]) -> dict[str, Floats]:
    """The GPS's fix; failing that the typed position, unless several stations share it."""
    north, east = values["LatUser"], values["LonUser"]
    typed = is_position(north, east)
    codes = pd.Series(pd.factorize(station)[0]).groupby([north, east], dropna=False)
    own = typed & (codes.transform("min") == codes.transform("max")).to_numpy()
    fixed = is_position(values["LatGPS"], values["LonGPS"])
    columns = {
        name: np.where(fixed, values[f"{stem}GPS"], np.where(own, values[f"{stem}User"], np.nan))
        for name, stem in (("latitude_deg", "Lat"), ("longitude_deg", "Lon"), ("height_m", "Elev"))
    }
    return columns | {
        "meter_latitude_deg": np.where(typed, north, np.nan),
        "meter_longitude_deg": np.where(typed, east, np.nan),
    }
