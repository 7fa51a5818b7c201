"""A text to be recognised and read: a text file, or one sheet of a workbook."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from gravlog._formats.exchange.geojson import geojson_as_csv, looks_like_geojson
from gravlog._formats.exchange.gpx import gpx_as_csv
from gravlog._formats.exchange.kml import kml_as_csv
from gravlog._formats.exchange.waypoints import has_root
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.cells import SEPARATORS, Cells, split_grid
from gravlog._formats.text.decoding import START_BYTES, read_bytes, read_text
from gravlog._formats.text.sheets import is_workbook, read_sheets

_HEAD_LINES = 300
_HEAD_CHARACTERS = 200_000


@dataclass(frozen=True)
class Source:
    """`path` names the text in messages, so for a workbook of several sheets it names the sheet."""

    path: Path
    text: str = field(repr=False)
    is_sheet: bool = False
    chosen: tuple[tuple[str, str], ...] = ()  # each --column NAME=TITLE

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not blank, by which a format is recognised."""
        lines = self.text[:_HEAD_CHARACTERS].split("\n")
        return [line for line in lines if line.strip()][:_HEAD_LINES]

    @cached_property
    def head_grids(self) -> dict[str, Cells]:
        """The first lines, split at each separator that they could have."""
        start = "\n".join(self.text[:_HEAD_CHARACTERS].split("\n")[: 2 * _HEAD_LINES])
        return {mark: split_grid(start, mark) for mark in SEPARATORS if mark in f"{start}, "}

    @property
    def last_line(self) -> int:
        """The number of the line on which the text ends."""
        return self.text.count("\n", 0, -1) + 1

    @property
    def ends_mid_line(self) -> bool:
        """Whether the last line lacks its line end, as it does when a copy was cut short."""
        return not self.text[-1:].isspace()


def open_sources(path: Path, options: ReadOptions) -> list[Source]:
    """The texts in a file: one, or one for each sheet."""
    if not is_workbook(read_bytes(path, START_BYTES)):
        return [_as_table(Source(path, read_text(path, options), chosen=options.titles))]
    sheets = read_sheets(path)
    return [
        Source(path if len(sheets) == 1 else Path(f"{path} [{name}]"), text, True, options.titles)
        for name, text in sheets.items()
    ]


def _as_table(source: Source) -> Source:
    """A layer of points as CSV; any other text as it is."""
    if looks_like_geojson(source.head):
        return replace(source, text=geojson_as_csv(source.text, source.path))
    for tag, as_csv in (("gpx", gpx_as_csv), ("kml", kml_as_csv)):
        if has_root(source.head, tag):
            return replace(source, text=as_csv(source.text, source.path))
    return source


def open_start(path: Path, options: ReadOptions) -> list[Source]:
    """As `open_sources`, but of a text file only enough to recognise it."""
    if is_workbook(read_bytes(path, START_BYTES)):
        return open_sources(path, options)
    return [Source(path, read_text(path, options, _HEAD_CHARACTERS), chosen=options.titles)]
