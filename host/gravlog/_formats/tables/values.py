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
from gravlog._formats.tables.angle_columns import read_angles
from gravlog._formats.tables.chosen import UNUSED, pasted
from gravlog._formats.tables.evidence import AXES
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.limits import possible
from gravlog._formats.tables.projection import epsg_code, unproject
from gravlog._formats.tables.rows import Rows
from gravlog._formats.tables.stated_units import stated_factors
from gravlog._formats.tables.times import read_times
from gravlog._formats.tables.titles import CHOSEN, Match
from gravlog._formats.tables.units import FOOT_M, names_unit, units_of
from gravlog._formats.text.cells import Column
from gravlog._formats.text.clocks import as_datetimes
from gravlog._formats.text.damage import cell_faults, quoted
from gravlog._formats.text.numbers import MISSING, NumberReader

_NO_HEIGHT = (-9999, -9999.9, -9999.99, 9999, 9999.9, 9999.99, -99999, 99999, -32768, -32767)
_INVISIBLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\u200b]")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９", "0123456789")
_SHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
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


def read_values(layout: Layout, rows: Rows, options: ReadOptions, is_own: bool = False) -> Values:
    """Type the table's wanted columns. gravlog's own listing keeps whatever a meter gave."""
    wanted = [*layout.required, *layout.optional]
    numeric = [name for name in layout.candidates if units_of(name) is not None]
    cells = {name: rows.column(layout[name].place) for name in numeric}
    reader = NumberReader.of(cells.values(), layout.source.path, rows.grid.lines, options)
    columns: dict[str, object] = {}
    faults: dict[str, dict[int, str]] = {}
    places = {name: layout[name].place for name in wanted if name in layout}

    def numbers(name: str) -> Floats:
        if name in AXES:
            cells[name], values = read_angles(name, layout, rows)
        else:
            values = _numbers(name, cells[name], layout, rows, reader)
            values = values if is_own else possible(name, values, layout, rows.grid.lines)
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


def _numbers(name: str, cells: Column, layout: Layout, rows: Rows, reader: NumberReader) -> Floats:
    """In gravlog's unit. A unit in a cell outranks that of its column."""
    factor = _factor(name, layout, rows, reader.options)
    written = reader.read(cells)
    if name == "height_m":
        written[np.isin(written, _NO_HEIGHT)] = np.inf
    values = written * factor + layout[name].offset
    if (np.isnan(written) & cells.filled()).any():
        values = np.where(np.isnan(written), reader.read(cells, units_of(name)), values)
    values[np.isinf(values) | ((values < 0) & name.startswith(("sd_", "duration_")))] = np.nan
    return values


def _factor(name: str, layout: Layout, rows: Rows, options: ReadOptions) -> Floats | float:
    match = layout[name]
    if match.factor is not None:
        return match.factor
    if name == "height_m" and options.height_unit and not names_unit(match.remark):
        return FOOT_M if options.height_unit == "ft" else 1.0
    if match.remark:
        _doubt_unit(name, match, layout)
    if name == "sd_mgal":  # an error is in the unit of its value
        values = [other for other in ("gravity_mgal", "reading_mgal") if other in layout]
        return _factor(values[0], layout, rows, options) if values else 1.0
    stated = stated_factors(name, layout, rows)
    return 1.0 if stated is None else stated


def _doubt_unit(name: str, match: Match, layout: Layout) -> None:
    """Brackets in a title that hold no unit of this column must not be passed over in silence."""
    path, title = layout.source.path, quoted(match.title)
    if names_unit(match.remark):
        problem = f"{title} is in a unit that gravlog cannot turn into {name}."
        words = layout.option(UNUSED, place=match.place)
        remedy = (
            f"Give the factor that does, as in {pasted(layout.option(name, '1000'))},"
            f" or pass over the column: {pasted(words)}"
        )
        raise DataError(problem, remedy, path, layout.line, words)
    if match.rank != CHOSEN:
        words = layout.option(name, next(iter(units_of(name) or {}), ""))
        message = f"{title} was read as {name}: its brackets hold no unit that gravlog knows."
        remedy = f"If that is right, give {pasted(words)}; if not, give its unit after the colon."
        notify(Notice("unknown-unit", located(message, path, layout.line), remedy, options=words))
