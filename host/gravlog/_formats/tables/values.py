"""A table's cells as numbers, angles, times and names."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._base.output import unguard_text
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.projection import epsg_code, unproject
from gravlog._formats.tables.rows import Rows
from gravlog._formats.tables.times import read_times
from gravlog._formats.tables.titles import FOOT_M, Match, names_unit, units_of
from gravlog._formats.text.angles import parse_angle
from gravlog._formats.text.cells import Column, joined
from gravlog._formats.text.clocks import as_datetimes
from gravlog._formats.text.damage import cell_faults, quoted
from gravlog._formats.text.numbers import MISSING, NumberReader

_AXES = {"latitude_deg": ("NS", 90), "longitude_deg": ("EW", 360)}
_NO_HEIGHT = (-9999, -9999.9, -9999.99, 9999, 9999.9, 9999.99, -99999, 99999, -32768, -32767)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0b-\x1f\x7f\u200b]")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
_FRACTION = re.compile(r"[+-]?\d+[.,]\d+")
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９", "0123456789")
_SHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
_SIXTIETHS = re.compile(r"(?i)(?<![a-z])d+[ ._]?m+[ ._]?(s+|m*)(?![a-z])")  # DMS, DDMM.mm, dd.mmss
_MADE_A_DATE = re.compile(r"\d{4}-\d\d-\d\dT00:00:00")  # what a spreadsheet does to 3-12


def clean_name(text: str, decimal_comma: bool = False) -> str:
    """A name as it looks on the screen: composed accents, plain spaces, no formula guard.

    In a file with decimal commas, 12,5 is the meter's station 12.5.
    """
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_WIDE_DIGITS)
        text = " ".join(text.split())
    if decimal_comma and _DECIMAL_COMMA.fullmatch(text):
        return text.replace(",", ".")
    return unguard_text(text)


@dataclass(frozen=True)
class Values:
    """The wanted columns by name, and for each the unreadable cells by line."""

    columns: dict[str, object]
    places: dict[str, int]
    faults: dict[str, dict[int, str]]
    offset_h: Floats | None
    decimal_comma: bool

    def other_text(self, text: str) -> str:
        """A cell of a column that nobody asked for, fit to be written to a CSV file again."""
        if self.decimal_comma and _DECIMAL_COMMA.fullmatch(text):
            return text.replace(",", ".")
        return unguard_text(text)


def read_values(layout: Layout, rows: Rows, options: ReadOptions) -> Values:
    """Type the required and optional columns that the table has."""
    wanted = [*layout.required, *layout.optional]
    numeric = [name for name in layout.candidates if units_of(name) is not None]
    cells = {name: rows.column(layout[name].place) for name in numeric}
    reader = NumberReader.of(cells.values(), layout.source.path, rows.grid.lines, options)
    columns: dict[str, object] = {}
    faults: dict[str, dict[int, str]] = {}
    places = {name: layout[name].place for name in wanted if name in layout}

    def numbers(name: str) -> Floats:
        if name in _AXES:
            cells[name], values = _angles(name, cells[name], layout, rows)
        else:
            values = _numbers(name, cells[name], layout, reader)
        if (bad := np.isnan(values)).any():
            bad &= ~cells[name].matches(MISSING)
        kind = f"a value for {name}"
        faults[name] = cell_faults(cells[name], bad, rows.grid.lines, kind)
        return values

    for name, place in places.items():
        if units_of(name) is None:
            columns[name], faults[name] = _names(name, rows.grid.column(place), reader)
        else:
            columns[name] = numbers(name)
    if layout.is_projected and (
        "latitude_deg" in layout.required or epsg_code(layout, rows, options)
    ):
        position = unproject(numbers("easting_m"), numbers("northing_m"), layout, rows, options)
        columns["latitude_deg"], columns["longitude_deg"] = position
    offset_h = None
    if "utc" in wanted and any(name in layout for name in ("clock", "date", "hour")):
        times = read_times(layout, rows, options)
        columns["utc"] = pd.DatetimeIndex(as_datetimes(times.unix_s), tz="UTC")
        faults["utc"], offset_h = times.faults, times.offset_h
        if "clock" in layout and layout["clock"].title.lower() == "utc":
            places["utc"] = layout["clock"].place
    return Values(columns, places, faults, offset_h, "," in reader.marks)


def _names(name: str, cells: Column, reader: NumberReader) -> tuple[object, dict[int, str]]:
    names = cells.map(lambda text: clean_name(text, "," in reader.marks))
    broken = cells.matches(_SHEET_ERROR)
    if name == "station":
        broken |= cells.matches(_MADE_A_DATE)
    names[broken] = ""
    return names, cell_faults(cells, broken, reader.lines, f"a value for {name}")


def _numbers(name: str, cells: Column, layout: Layout, reader: NumberReader) -> Floats:
    match = layout[name]
    factor = match.factor or 1.0
    stated = reader.options.height_unit if name == "height_m" and match.factor is None else None
    if stated and not names_unit(match.remark):
        factor = FOOT_M if stated == "ft" else 1.0
    elif match.remark:
        _doubt_unit(name, match, layout)
    values = reader.read(cells, {unit: f / factor for unit, f in (units_of(name) or {}).items()})
    if name == "height_m":
        values[np.isin(values, _NO_HEIGHT)] = np.nan
        if re.search("(?i)^ell|ellips", match.title):
            message = f"{quoted(match.title)} is above the ellipsoid, and was taken for height_m."
            remedy = "For anomalies that match published ones, give heights above sea level."
            path = layout.source.path
            notify(Notice("ellipsoidal-height", located(message, path, layout.line), remedy))
    if name.startswith("sd_") or name == "duration_s":
        values[values < 0] = np.nan
    return values * factor


def _doubt_unit(name: str, match: Match, layout: Layout) -> None:
    """Brackets in a title that hold no unit of this column must not be passed over in silence."""
    path, title = layout.source.path, quoted(match.title)
    if names_unit(match.remark):
        problem = f"{title} is in a unit that gravlog cannot turn into {name}."
        raise DataError(
            problem, f"Convert the values, and name the column {name}.", path, layout.line
        )
    message = f"{title} was read as {name}: its brackets hold no unit that gravlog knows."
    remedy = f"If that is right, name the column {name}; if not, convert the values first."
    notify(Notice("unknown-unit", located(message, path, layout.line), remedy))


def _angles(name: str, cells: Column, layout: Layout, rows: Rows) -> tuple[Column, Floats]:
    """Degrees, north and east positive; and the cells, with any further columns joined on."""
    letters, limit = _AXES[name]
    parts = [name.replace("deg", part) for part in ("min", "sec", "side")]
    more = [rows.column(layout[part].place) for part in parts if part in layout]
    if more:
        cells = joined([cells, *more], lambda texts: " ".join(texts).strip() if texts[0] else "")
    elif _SIXTIETHS.search(layout[name].title) and (packed := cells.matches(_FRACTION)).any():
        raise DataError(
            f"Under {quoted(layout[name].title)}, {quoted(cells[int(np.argmax(packed))])} could be"
            " decimal degrees, or degrees and minutes run together.",
            f"Write it with spaces, like 40 55 30.0; or if it is decimal, name the column {name}.",
            layout.source.path,
            int(rows.grid.lines[packed][0]),
        )
    values = cells.map(lambda text: parse_angle(text, letters), float)
    factor = layout[name].factor or 1.0
    if factor < 0:  # a title says west or south, but a cell's own letter still counts
        lettered = cells.map(lambda text: letters[0] in text.upper(), bool)
        values = np.where(lettered, values, -np.abs(values))
    values = np.where(np.abs(values * factor) <= limit, values * abs(factor), np.nan)
    return cells, np.where(np.abs(values) > 180, values - 360 * np.sign(values), values)
