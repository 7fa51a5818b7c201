"""Finding a table in a text: its separator, its header row and its columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gravlog._base.errors import DataError
from gravlog._formats.tables.chosen import column_option, declined_places, match_header
from gravlog._formats.tables.header import grouped_titles, is_data, stacked_titles, titles_at
from gravlog._formats.tables.titles import MOST_COLUMNS, Match
from gravlog._formats.text.cells import SPACES, Cells
from gravlog._formats.text.source import Source

_MOST_TITLE_ROWS = 100
_SEPARATORS = frozenset(",;|\t")
# Other columns from which one can be made. Minutes come before the degrees, to claim "lat (m)".
_PARTS = {
    "utc": ("clock", "date", "year", "month", "day", "hour", "minute", "second"),
    "latitude_deg": ("latitude_min", "latitude_sec", "latitude_side"),
    "longitude_deg": ("longitude_min", "longitude_sec", "longitude_side"),
}
ANGLE_PARTS = (*_PARTS["latitude_deg"], *_PARTS["longitude_deg"])
_HELPERS = {
    "utc": ("utc_offset_h", "time_zone"),
    "latitude_deg": ("easting_m", "northing_m", "epsg"),
}


@dataclass(frozen=True)
class Layout:
    """A table's header. `last_line` ends it: a row of units may follow the titles.

    A table with no header has blank titles, and its `last_line` is the one before `line`.
    """

    source: Source
    separator: str
    line: int
    last_line: int
    titles: list[str]
    candidates: dict[str, list[Match]]
    required: tuple[str, ...]
    optional: tuple[str, ...]

    def __contains__(self, name: str) -> bool:
        return name in self.candidates

    def __getitem__(self, name: str) -> Match:
        return self.candidates[name][0]

    @property
    def has_header(self) -> bool:
        """Whether a row of titles stands above the data."""
        return self.last_line >= self.line

    @property
    def names(self) -> list[str]:
        """The columns that are looked for, with those from which they can be made."""
        wanted = [*self.required, *self.optional]
        names = [part for name in wanted for part in (*_PARTS.get(name, ()), name) if part != "utc"]
        names += [helper for name in wanted for helper in _HELPERS.get(name, ())]
        return list(dict.fromkeys(names))

    @property
    def missing(self) -> list[str]:
        """The required columns that the header neither has nor can make."""
        made = {
            "utc": "clock" in self or "date" in self or ("hour" in self and "minute" in self),
            "latitude_deg": self.is_projected,
            "longitude_deg": self.is_projected,
        }
        return [name for name in self.required if name not in self and not made.get(name)]

    @property
    def unused(self) -> list[int]:
        """The places of the columns that were neither taken nor declined by the user."""
        taken = {self[name].place for name in self.candidates}
        taken |= declined_places(self.titles, self.source.chosen)
        return [place for place in range(len(self.titles)) if place not in taken]

    @property
    def is_projected(self) -> bool:
        """Whether positions come only as eastings and northings."""
        return "easting_m" in self and "northing_m" in self and "latitude_deg" not in self

    @property
    def preamble(self) -> str:
        """The text above the header."""
        return "\n".join(self.source.text[:200_000].split("\n")[: self.line - 1])

    @cached_property
    def first_rows(self) -> Cells:
        """Up to some hundreds of rows from under the header."""
        grid = self.source.head_grids[self.separator]
        return grid.select(grid.lines > self.last_line)

    def option(self, name: str, unit: str = "", place: int | None = None) -> tuple[str, str]:
        """The words that take a column for a name: the one at `place`, or the one it has."""
        return column_option(name, self.titles, self[name].place if place is None else place, unit)

    def matched(self) -> "Layout":
        """With the candidates that its titles and the user's choices give."""
        names, chosen = self.names, self.source.chosen
        layout = replace(self, candidates=match_header(self.titles, names, chosen))
        if any(text.startswith("#") for _, text in chosen) and (
            layout.missing or not any(self.titles)
        ):
            return replace(self, candidates=match_header(self.titles, names, chosen, True))
        return layout


def find_layout(source: Source, required: Sequence[str], optional: Sequence[str] = ()) -> Layout:
    """The row near the top that names most of the columns; failing any, the one above the data."""
    blank = Layout(source, "", 0, 0, [], {}, (*required,), (*optional,))
    layouts = [
        layout
        for separator, grid in source.head_grids.items()
        for layout in _layouts(replace(blank, separator=separator), grid)
    ]
    if all(layout.missing or len(layout.candidates) < 2 for layout in layouts):
        layouts += _grouped_layouts(replace(blank, separator=SPACES))
    if not layouts:
        raise DataError("This file holds only separators.", "Export it again.", source.path)
    return max(layouts, key=_merit)


def _merit(layout: Layout) -> tuple[int, int, bool]:
    rows = layout.first_rows
    is_above_data = len(rows) > 0 and is_data(rows.row(0)[:MOST_COLUMNS])
    return -len(layout.missing), len(layout.candidates), is_above_data


def _layouts(blank: Layout, grid: Cells) -> Iterator[Layout]:
    """Each row that names a column or stands above the data, and the data with no header."""
    rows = [grid.row(row)[:MOST_COLUMNS] for row in range(min(len(grid), _MOST_TITLE_ROWS))]
    data = [is_data(cells) for cells in rows]
    first_data = data.index(True) if True in data else None
    names = blank.names
    for row, cells in enumerate(rows):
        is_likely = row in (0, first_data and first_data - 1)
        is_unsplit = len(cells) == 1 and not _SEPARATORS.isdisjoint(cells[0])
        is_tried = is_likely or not (data[row] or is_unsplit)
        is_named = is_tried and bool(match_header(cells, names, blank.source.chosen))
        if not (is_named or (is_likely and not data[row])):
            continue
        titles, last_row = titles_at(grid, row, blank.separator)
        if (
            blank.separator == SPACES
            and len(titles) not in grid.widths[last_row + 1 : last_row + 6]
        ):
            continue  # a sentence
        line, last_line = int(grid.lines[row]), int(grid.lines[last_row])
        layout = replace(blank, line=line, last_line=last_line, titles=titles).matched()
        if data[row] and layout.missing:
            continue
        if layout.candidates or first_data is None or 2 * len(titles) > len(rows[first_data]):
            yield layout
        if (
            is_named
            and last_row == row
            and blank.separator != SPACES
            and (both := stacked_titles(grid, row))
        ):
            yield replace(layout, last_line=int(grid.lines[row + 1]), titles=both).matched()
    if first_data is not None:
        line, titles = int(grid.lines[first_data]), [""] * len(rows[first_data])
        yield replace(blank, line=line, last_line=line - 1, titles=titles).matched()


def _grouped_layouts(blank: Layout) -> Iterator[Layout]:
    """The header above data that is aligned by spaces, if its titles have several words."""
    grid, names, chosen = blank.source.head_grids[SPACES], blank.names, blank.source.chosen
    rows = [grid.row(row)[:MOST_COLUMNS] for row in range(min(len(grid), _MOST_TITLE_ROWS))]
    data = [row for row, cells in enumerate(rows) if is_data(cells)][:5]
    if not data:
        return
    lines = blank.source.text.split("\n", int(grid.lines[data[-1]]))
    narrowest = lines[grid.lines[min(data, key=lambda row: len(rows[row]))] - 1]
    for row in range(max(data[0] - 2, 0), data[0]):  # a rule of dashes may stand between
        line = int(grid.lines[row])
        titles = grouped_titles(
            lines[line - 1], narrowest, lambda title: bool(match_header([title], names, chosen))
        )
        if titles:
            yield replace(blank, line=line, last_line=line, titles=titles).matched()
