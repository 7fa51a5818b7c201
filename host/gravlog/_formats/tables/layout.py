"""Finding a table in a text: its separator, its header row and its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._base.output import unguard_text
from gravlog._formats.tables.titles import Match, is_unit, match_titles
from gravlog._formats.text.cells import SPACES, Cells
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.source import Source

_MOST_TITLE_ROWS = 100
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
_UNIT_ROW_CELL = re.compile(
    r"[-–]*|\(.*\)|\[.*\]|(?i:text|name|id|utc|local|[hms:.]{4,}|[ymd/.-]{6,})"
)
_SIXTIETHS = re.compile(r"(?i)min(ute)?s?|sec(ond)?s?")


@dataclass(frozen=True)
class Layout:
    """A table's header. `last_line` ends it: a row of units may follow the titles."""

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
    def missing(self) -> list[str]:
        """The required columns that the header neither has nor can make."""
        made = {
            "utc": "clock" in self or "date" in self or ("hour" in self and "minute" in self),
            "latitude_deg": self.is_projected,
            "longitude_deg": self.is_projected,
        }
        return [name for name in self.required if name not in self and not made.get(name)]

    @property
    def is_projected(self) -> bool:
        """Whether positions come only as eastings and northings."""
        return "easting_m" in self and "northing_m" in self and "latitude_deg" not in self

    @property
    def preamble(self) -> str:
        """The text above the header."""
        return "\n".join(self.source.text[:200_000].split("\n")[: self.line - 1])

    def check(self) -> None:
        """Refuse a header that lacks a column or has it twice; say which of two rivals is used."""
        path = self.source.path
        if self.missing:
            raise DataError(
                f"No column is named {' or '.join(self.missing)}."
                f" This line has: {listed(map(quoted, filter(None, self.titles)), 12)}.",
                f"Put a header row above the data, with the columns {', '.join(self.required)}.",
                path,
                self.line,
            )
        taken = {matches[0].place for matches in self.candidates.values()}
        for name, (best, *others) in self.candidates.items():
            rivals = [other for other in others if other.place not in taken]
            name = "utc" if name == "clock" else name
            if rivals and (rivals[0].rank, rivals[0].factor) == (best.rank, best.factor):
                raise DataError(
                    f"Both {quoted(best.title)} and {quoted(rivals[0].title)} could be {name}.",
                    "Rename or remove the column that is not to be used.",
                    path,
                    self.line,
                )
            if rivals and best.rank >= 0:
                message = f"Took {quoted(best.title)} for {name}, not {quoted(rivals[0].title)}."
                remedy = f"To use the other column, name it {name}."
                notify(Notice("column-choice", located(message, path, self.line), remedy, "note"))


def find_layout(source: Source, required: Sequence[str], optional: Sequence[str] = ()) -> Layout:
    """The row near the top that names most of the columns; failing any, the first row."""
    wanted = [*required, *optional]
    names = [part for name in wanted for part in (*_PARTS.get(name, ()), name) if part != "utc"]
    names += [helper for name in wanted for helper in _HELPERS.get(name, ())]
    names = list(dict.fromkeys(names))
    layouts: list[Layout] = []
    for separator, grid in source.head_grids.items():
        for row in range(min(len(grid), _MOST_TITLE_ROWS)):
            if row and not match_titles(grid.row(row), names):
                continue
            titles, last_row = _titles(grid, row, separator)
            if separator == SPACES and len(titles) not in grid.widths[last_row + 1 : last_row + 6]:
                continue  # a sentence
            line, last_line = int(grid.lines[row]), int(grid.lines[last_row])
            candidates = match_titles(titles, names)
            layouts.append(
                Layout(
                    source,
                    separator,
                    line,
                    last_line,
                    titles,
                    candidates,
                    (*required,),
                    (*optional,),
                )
            )
    if not layouts:
        raise DataError("This file holds only separators.", "Export it again.", source.path)
    return max(layouts, key=lambda layout: (-len(layout.missing), len(layout.candidates)))


def _titles(grid: Cells, row: int, separator: str) -> tuple[list[str], int]:
    """A row's cells as titles, with the units below them; and the last row that this uses."""
    titles = [unguard_text(cell) for cell in grid.row(row)]
    if separator == SPACES:  # a unit in brackets belongs to the title before it
        titles = re.split(r" (?![(\[])", " ".join(titles))
        if titles[0] in ("#", "/") and len(titles) - 1 in grid.widths[row + 1 : row + 2]:
            del titles[0]
    below = grid.row(row + 1) if row + 1 < len(grid) else []
    has_units = _is_unit_row(below)
    owner = ""
    for place, unit in enumerate((below if has_units else [""] * len(titles))[: len(titles) + 2]):
        titles += [""] * (place + 1 - len(titles))
        if owner[:3].lower() in ("lat", "lon") and _SIXTIETHS.fullmatch(titles[place] or unit):
            titles[place] = f"{owner[:3]} {titles[place] or unit}"
            continue
        owner = titles[place]
        if owner and (is_unit(unit) or unit.strip("()[]").lower().startswith(("utc", "gmt"))):
            titles[place] = f"{owner} ({unit.strip('()[]')})"
    return titles, row + has_units


def _is_unit_row(cells: list[str]) -> bool:
    if any(re.fullmatch(r"[+-]?[\d.,]*\d", cell) or re.search(r"\d\d", cell) for cell in cells):
        return False
    units = [cell for cell in cells if is_unit(cell) or _UNIT_ROW_CELL.fullmatch(cell)]
    # A station in the first cell may be called C or M.
    named = any(units[1:] if cells[:1] == units[:1] and len(units) < len(cells) else units)
    return named and len(units) > len(cells) / 2
