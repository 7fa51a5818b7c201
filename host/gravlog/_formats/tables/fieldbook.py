"""Field books, and gravlog's own listing of readings: tables with a row for each reading."""

import re

import numpy as np
import pandas as pd

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.layout import Layout, find_layout
from gravlog._formats.tables.rows import table_rows
from gravlog._formats.tables.values import read_values
from gravlog._formats.text.damage import at_lines, quoted, report_damage
from gravlog._formats.text.source import Source
from gravlog._tables.readings import LISTED_COLUMNS

_REQUIRED = ("station", "utc")
_VALUES = ("reading_mgal", "dial")
_NAMES = ("meter", "loop", "line")
_NUMBERS = ("meter_tide_mgal", "sd_mgal", "duration_s", "instrument_height_m", "feedback_mgal")
_BOOK = (*_VALUES, *_NAMES, *_NUMBERS, "latitude_deg", "longitude_deg", "height_m")
_LISTING = tuple(name for name in LISTED_COLUMNS if name not in _REQUIRED)
_RESULTS = {"occupations", "residual_mgal", "corrected_mgal"}  # columns of what `reduce` writes
_TRUE = ("true", "1", "wahr", "vrai", "verdadero")  # as spreadsheets save it again


def is_listing(source: Source) -> bool:
    """Whether this is what `gravlog readings` writes, even if it was saved again since."""
    if not any(re.search(r"meter.?tide", line, re.IGNORECASE) for line in source.head[:20]):
        return False
    layout = find_layout(source, (*_REQUIRED, "reading_mgal", "meter_tide_mgal"))
    return not layout.missing and _RESULTS.isdisjoint(layout.titles)


def _layout(source: Source) -> Layout:
    return find_layout(source, _REQUIRED, _LISTING if is_listing(source) else _BOOK)


def is_field_book(source: Source) -> bool:
    """Whether a header names stations, times and readings, and is not a meter's or a result's."""
    layout = _layout(source)
    is_result = not _RESULTS.isdisjoint(layout.titles)
    return not (layout.missing or is_result or _is_meters(layout)) and _has_values(layout)


def _is_meters(layout: Layout) -> bool:
    return any(re.search("(?i)beam|cross.?level", title) for title in layout.titles)


def _has_values(layout: Layout) -> bool:
    return any(name in layout for name in _VALUES)


def near_miss(source: Source) -> DataError | None:
    """If a table has part of a field book's header, an error that says which part it lacks."""
    layout = _layout(source)
    if _is_meters(layout):
        return DataError(
            "These titles are a Burris or Aliod meter's, but no row below is as it writes them.",
            "Give the file with the meter's columns in their order, and bare numbers in them.",
            source.path,
            layout.line,
        )
    lacking = layout.missing if _has_values(layout) else [*layout.missing, *_VALUES]
    if not lacking:
        problem = "This table is the result of a reduction."
        return DataError(problem, "Give the readings that it came from.", source.path, layout.line)
    if len(layout.candidates) < 2:
        return None
    return DataError(
        f"This table is no field book: no column is named {' or '.join(lacking)}.",
        "A field book has station, utc (or date and time), and reading_mgal or dial."
        " A table of positions goes after --stations.",
        source.path,
        layout.line,
    )


def read_field_book(source: Source, options: ReadOptions) -> pd.DataFrame:
    """The readings of a field book, to which no tide has been applied."""
    layout = _layout(source)
    layout.check()
    _require_unit(layout)
    listing = layout.optional == _LISTING
    rows = table_rows(layout, ["station", "clock", "date", *_VALUES])
    values = read_values(layout, rows, options)
    book = pd.DataFrame(values.columns, index=rows.grid.lines, copy=False)
    if listing:
        if "is_sample" in book:
            book["is_sample"] = book["is_sample"].str.lower().isin(_TRUE)
    else:
        book = _without_tide(_completed(book, layout), layout, options)
        if values.offset_h is not None and np.nan_to_num(values.offset_h).any():
            book["utc_offset_h"] = values.offset_h
    faults = _missing_values(book, listing)
    for name in ("utc", *_VALUES):
        faults |= values.faults.pop(name, {})
    faults |= rows.faults
    report_damage(source.path, faults, len(book) - len(faults))
    for cells in values.faults.values():
        kept = {line: why for line, why in cells.items() if line not in faults}
        report_damage(source.path, kept, len(book), "Value left empty")
    book["file_line"] = book.index
    return book.drop(index=list(faults)) if faults else book


def _require_unit(layout: Layout) -> None:
    """Counter units and mGal differ by a few per cent: too little to tell, too much to ignore."""
    if "dial" in layout or layout["reading_mgal"].factor is not None:
        return
    if "reading" in (title := layout["reading_mgal"].title).lower():
        raise DataError(
            f"The column {quoted(title)} could hold dial readings or mGal.",
            "Name it dial or reading_mgal.",
            layout.source.path,
            layout.line,
        )


def _completed(book: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Repeat names that were written once, and set aside what cannot be trusted."""
    path = layout.source.path
    for name in ("station", *_NAMES):
        if name in book and (blank := book[name] == "").any():
            book[name] = book[name].mask(blank).ffill().fillna("")
            if name == "station" and (taken := blank & (book[name] != "")).any():
                message = (
                    f"No station is named on {at_lines(book.index[taken])}: took the one above."
                )
                remedy = "If that is wrong, write the station in."
                notify(Notice("station-repeated", located(message, path, None), remedy))
    unused = set(range(len(layout.titles))) - {layout[name].place for name in layout.candidates}
    if "height_m" in book and "latitude_deg" not in book:  # it may be the tripod's
        book = book.drop(columns="height_m")
        unused.add(layout["height_m"].place)
    if titles := [quoted(layout.titles[place]) for place in sorted(unused) if layout.titles[place]]:
        message = located(f"Columns not used: {listed(titles)}.", path, layout.line)
        notify(Notice("unused-columns", message, severity="note"))
    return book


def _without_tide(book: pd.DataFrame, layout: Layout, options: ReadOptions) -> pd.DataFrame:
    """A table with a column of tides may be a meter's file, whose readings have them added."""
    if "meter_tide_mgal" not in book or "reading_mgal" not in book:
        return book
    if options.tide_applied is None:
        message = (
            f"The readings were taken to be without {quoted(layout['meter_tide_mgal'].title)}."
        )
        remedy = "If it has been added to them, give --tide-applied yes; if not, --tide-applied no."
        notify(Notice("tide-assumed", located(message, layout.source.path, layout.line), remedy))
    elif options.tide_applied == "yes":
        book["reading_mgal"] -= book["meter_tide_mgal"]
    return book


def _missing_values(book: pd.DataFrame, listing: bool) -> dict[int, str]:
    """Rows that are no reading. A listing may lack what the meter's file lacked."""
    values = [name for name in _VALUES if name in book]
    values += ["feedback_mgal"] if listing and "feedback_mgal" in book else []
    faults = dict.fromkeys(book.index[book[values].isna().all(axis=1)], "it has no reading")
    if not listing:
        faults |= dict.fromkeys(book.index[book["utc"].isna()], "it has no time")
        faults |= dict.fromkeys(book.index[book["station"] == ""], "it names no station")
    return faults
