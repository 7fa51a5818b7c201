"""The rows of data under a header, set apart from comments, totals and repeated headers."""

import re
from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Booleans
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.tables.layout import Layout
from gravlog._formats.text.cells import SPACES, Cells, Column, split_grid
from gravlog._formats.text.damage import no_rows, quoted, report_commented, report_damage
from gravlog._tables.readings import FIXED_COLUMNS

_DECORATION = re.compile(r"```.*|:?[-=]{3,}:?")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_POSITION = ("latitude_deg", "longitude_deg", "height_m", "easting_m", "northing_m")


@dataclass(frozen=True)
class Rows:
    """A table's data. The cells of a `misshapen` row may stand under the wrong titles."""

    grid: Cells
    misshapen: Booleans
    faults: dict[int, str]

    def column(self, place: int) -> Column:
        """A column's cells, empty in misshapen rows."""
        return self.grid.column(np.where(self.misshapen, -1, place))


def table_rows(layout: Layout, essential: list[str]) -> Rows:
    """Split a table. A row may stop early, as typed rows do, but not before an essential column."""
    grid = split_grid(layout.source.text, layout.separator)
    header = grid.row(int(np.searchsorted(grid.lines, layout.line))) if layout.has_header else []
    grid = _data_rows(grid.select(grid.lines > layout.last_line), header, layout)
    if not len(grid):
        raise no_rows(layout.source.path, layout.last_line)
    width = len(layout.titles)
    if layout.source.is_sheet:
        return Rows(grid, np.zeros(len(grid), bool), {})
    if layout.separator == SPACES:
        grid = _with_spaced_names(grid, width, layout.source.text)
    places = [layout[name].place for name in (*essential, *_POSITION) if name in layout]
    least = width if layout.separator == SPACES else max(places, default=0) + 1
    filled = grid.filled_widths()
    misshapen = (filled > width) | (grid.widths < least)
    faults = {
        line: f"it has {cells} cells where the header has {width}"
        for line, cells in zip(
            grid.lines[misshapen].tolist(), grid.widths[misshapen].tolist(), strict=True
        )
    }
    if misshapen.all():
        report_damage(layout.source.path, faults, 0)
    if layout.source.ends_mid_line and not misshapen[-1] and ends_short(grid):
        message = f"The file may be cut short: it ends in {quoted(grid.row(len(grid) - 1)[-1])}."
        message = located(message, layout.source.path, int(grid.lines[-1]))
        notify(Notice("cut-short", message, "Check this value, which was used as it stands."))
    return Rows(grid, misshapen, faults)


def _with_spaced_names(grid: Cells, width: int, text: str) -> Cells:
    """Where wide gaps part the cells of a row, a single space is inside a name."""
    rows = np.flatnonzero(grid.widths > width).tolist()
    lines = text.split("\n") if rows else []
    split = ((row, re.split(r"\s\s+|\t", lines[grid.lines[row] - 1].strip())) for row in rows)
    return grid.with_rows((row, cells) for row, cells in split if len(cells) == width)


def ends_short(grid: Cells) -> bool:
    """Whether the very last cell is a number or date, and shorter than all those above it."""
    if len(grid) < 2:
        return False
    column = grid.column(int(grid.widths[-1]) - 1)
    lengths = column.map(len, int)
    above = lengths[:-1][lengths[:-1] > 0]
    numeric = re.fullmatch(r"[-+\d.,/:T]+", column[-1]) is not None
    return bool(numeric and len(above) and lengths[-1] < above.min())


def _data_rows(grid: Cells, header: list[str], layout: Layout) -> Cells:
    path = layout.source.path
    first = grid.column(0)
    # In gravlog's own listing, a whole row is a reading whatever its station is called.
    listed = (grid.widths > 2) & (tuple(header[: len(FIXED_COLUMNS)]) == FIXED_COLUMNS)
    hashed = first.map(lambda text: text.startswith("#"), bool) & ~listed
    spaced = first.map(lambda text: text[1:2] in ("", " ", "#"), bool)
    commented = hashed & (spaced | (grid.widths < len(header) / 2))
    report_commented(path, grid.lines[commented])
    dropped = commented | (first.matches(_DECORATION) & ~listed)
    for row in np.flatnonzero(first.map(lambda text: bool(text) and text in header, bool)).tolist():
        cells = grid.row(row)
        if cells == header:
            dropped[row] = True
        elif len(set(cells) & set(header) - {""}) > max(1, len(header) / 2):
            raise DataError(
                "A second table with other columns starts here.",
                "Copy each table into a file of its own, and give those.",
                path,
                int(grid.lines[row]),
            )
    for row in np.flatnonzero(~dropped)[1:][::-1][:10].tolist():
        if (listed[row] and grid.row(row)[1]) or not _SUMMARY.fullmatch(
            next(filter(None, grid.row(row)))
        ):
            break
        dropped[row] = True
        message = located("Left out this row of totals.", path, int(grid.lines[row]))
        notify(Notice("totals-row", message, severity="note"))
    return grid.select(~dropped)
