"""Meter files whose columns are found by a row of titles."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._formats.meters.meter_rows import MeterRows, uncommented, without_remarks
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.cells import SPACES, Cells, Column, split_grid
from gravlog._formats.text.dates import split_stamps
from gravlog._formats.text.source import Source

_MOST_ROWS_ABOVE = 30
_MOST_TITLES = 60


def plain_title(title: str) -> str:
    """A title in small letters, without its unit, spaces or signs."""
    return re.sub(r"[(\[].*|[\W_]", "", title).lower()


@dataclass(frozen=True)
class Titles:
    """A row of titles, with the names that a reader gives to them. Unknown ones have none."""

    separator: str
    line: int
    cells: list[str]
    names: list[str]

    def place(self, name: str) -> int:
        """Which column has this name; -1 if none."""
        return self.names.index(name) if name in self.names else -1

    def places(self, *names: str) -> dict[str, int]:
        return {name: self.place(name) for name in names}


def find_titles(
    source: Source, known: Mapping[str, str], suffice: Callable[[set[str]], bool]
) -> Titles | None:
    """The first row near the top whose titles suffice. `known` maps plain titles to names."""
    for separator, grid in source.head_grids.items():
        for row, width in enumerate(grid.select(slice(_MOST_ROWS_ABOVE)).filled_widths()):
            cells = grid.row(row)[: min(width, _MOST_TITLES)]
            names = [known.get(plain_title(cell), "") for cell in cells]
            if suffice(set(names)):
                return Titles(separator, int(grid.lines[row]), cells, names)
    return None


def rows_below(
    titles: Titles, grid: Cells, source: Source, options: ReadOptions, meter: str
) -> MeterRows:
    """The rows that have a cell for each title. The titles may come again."""
    first = titles.cells[0]
    grid = grid.select((grid.lines > titles.line) & grid.column(0).map(first.__ne__, bool))
    grid = without_remarks(grid, len(titles.cells), titles.separator)
    rows = MeterRows(uncommented(grid, source), source, options, meter)
    least = rows.grid.filled_widths() if titles.separator == SPACES else rows.grid.widths
    last_known = max(place for place, name in enumerate(titles.names) if name)
    needed = len(titles.cells) if titles.separator == SPACES else last_known + 1
    whole = (least >= needed) & (rows.grid.filled_widths() <= len(titles.cells))
    rows.require(whole, f"it does not have a cell for each of the {len(titles.cells)} titles")
    rows.require_whole_last_row()
    return rows


def whole_grid(titles: Titles, source: Source) -> Cells:
    """The file's cells. Between spaces, a date and its time under one title are one cell."""
    text = source.text
    if titles.separator == SPACES and "time" not in titles.names:
        text = re.sub(r"(?<=\d\d) (?=\d{1,2}:\d\d)", "T", text)
    return split_grid(text, titles.separator)


def clock_s(rows: MeterRows, titles: Titles, dates: Column | None = None) -> Floats:
    """The rows' times, from a column of dates and one of times, or from one with both."""
    dates = dates or rows.grid.column(titles.place("date"))
    times = split_stamps(dates)[1]
    if "time" in titles.names:
        times = rows.grid.column(titles.place("time"))
    return np.asarray(rows.days_of(dates) + rows.seconds(times))
