"""Recognising the station files that have no row of column names."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from gravlog._base.errors import located
from gravlog._base.notices import Notice, notify
from gravlog._formats.exchange.microg import looks_like_report, read_report
from gravlog._formats.exchange.micrograv import looks_like_coordinates, read_coordinates
from gravlog._formats.exchange.micrograv_output import (
    looks_like_micrograv_output,
    read_micrograv_output,
)
from gravlog._formats.exchange.usgs.barnes_cards import looks_like_barnes_cards, read_barnes_cards
from gravlog._formats.exchange.usgs.data_sheet_input import looks_like_data_sheet, read_data_sheet
from gravlog._formats.exchange.usgs.plouff_bases import looks_like_bases, read_bases
from gravlog._formats.exchange.usgs.plouff_cards import looks_like_plouff_cards, read_plouff_cards
from gravlog._formats.exchange.usgs.plouff_field import looks_like_field_file, read_field_stations
from gravlog._formats.exchange.usgs.plouff_locations import looks_like_locations, read_locations
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.source import Source

Reader = Callable[[Path, ReadOptions], pd.DataFrame]

# The first two have a heading of their own. The others are known only by the shape of their lines.
_FORMATS: tuple[tuple[str, Callable[[Sequence[str]], bool], Reader], ...] = (
    ("Micro-g report", looks_like_report, read_report),
    ("data sheet", looks_like_data_sheet, read_data_sheet),
    ("Plouff's .FLD field data", looks_like_field_file, read_field_stations),
    ("Barnes' cards", looks_like_barnes_cards, read_barnes_cards),
    ("Plouff's cards", looks_like_plouff_cards, read_plouff_cards),
    ("Plouff's .LOC locations", looks_like_locations, read_locations),
    ("Plouff's .BAS bases", looks_like_bases, read_bases),
    ("micrograv's output", looks_like_micrograv_output, read_micrograv_output),
    (
        "micrograv's coordinates (name, latitude, longitude, height in m, its change in cm)",
        looks_like_coordinates,
        read_coordinates,
    ),
)


def station_file_format(source: Source) -> tuple[str, Reader] | None:
    """The name and the reader of a text's format, if it is one of these."""
    return next(((name, read) for name, is_it, read in _FORMATS if is_it(source.head)), None)


def read_station_file(source: Source, options: ReadOptions) -> pd.DataFrame | None:
    """The stations, if the text is of such a format. One that only its shape shows is named."""
    if (found := station_file_format(source)) is None:
        return None
    name, read = found
    if read not in (read_report, read_data_sheet):
        message = located(f"By the shape of its lines, this was read as {name}.", source.path, None)
        remedy = "If it is something else, say which column is which: --column station=#1"
        notify(Notice("format-by-shape", message, remedy, "note"))
    return read(source.path, options)
