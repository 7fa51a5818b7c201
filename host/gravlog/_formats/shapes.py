"""A format that is recognised only by the shape of its rows is named, or refused as a guess."""

import re

import numpy as np

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, collect_notices, listed, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.readers import Columns, Format
from gravlog._formats.tables.fieldbook import near_miss
from gravlog._formats.text.cells import SPACES
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.source import Source

_FEWEST_TITLES = 9
# What nearly every reading of any meter lies within.
_POSSIBLE = {
    "meter_tide_mgal": ("tide", -0.35, 0.35),
    "sd_mgal": ("SD", 0, 100),
    "duration_s": ("duration", 1, 10_000),
    "battery_v": ("voltage", 0, 50),
}


def read_by_shape(found: Format, source: Source, options: ReadOptions) -> Columns:
    """The readings, unless the file's titles, values or other rows speak against the format."""
    titles = _titles(source)
    is_confirmed = bool(found.titles and re.search(found.titles, " ".join(titles), re.IGNORECASE))
    if titles and found.titles and not is_confirmed:
        why = f"its titles are others: {listed(map(quoted, titles), 20)}"
        raise near_miss(source) or _guess(found, source, why)
    with collect_notices() as notices:
        columns = found.read(source, options)
    for name, (word, least, most) in _POSSIBLE.items():
        values = np.asarray(columns.get(name, np.nan), dtype=float)
        if np.mean((values < least) | (values > most)) > 0.25:
            raise _guess(found, source, f"no meter gives what stands in the place of its {word}")
    is_damaged = any(notice.code == "damaged-row" for notice in notices)
    if is_damaged and np.size(columns["file_line"]) < len(source.head) / 3:
        raise _guess(found, source, "most of its rows have another")
    if not is_confirmed:
        message = f"Read as a {found.name}, going only by the shape of its rows."
        notify(Notice("format-by-shape", located(message, source.path, None), severity="note"))
    for notice in notices:
        notify(notice)
    return columns


def _titles(source: Source) -> list[str]:
    """A row of words above the data, about as wide as the rows are."""
    for separator, grid in source.head_grids.items():
        widths = grid.filled_widths()
        for row in range(min(len(grid) - 1, 5)):
            cells = [cell for cell in grid.row(row) if cell]
            leeway = 0 if separator == SPACES else 4
            is_wide = len(cells) >= max(_FEWEST_TITLES, np.median(widths[row + 1 :]) - leeway)
            if is_wide and sum(map(str.isdigit, "".join(cells))) < len(cells) / 2:
                return cells
    return []


def _guess(found: Format, source: Source, why: str) -> DataError:
    return DataError(
        f"This file has the shape of a {found.name}, but {why}. To read it so would be a guess.",
        "Say which column is which, such as --column station=#1 --column date=#2"
        " --column time=#3 --column reading_mgal=#4.",
        source.path,
    )
