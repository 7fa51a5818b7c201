"""Plouff's file of digitized locations, .LOC (Plouff 2000, step 2)."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gravlog._formats.exchange.usgs.card_place import PLACE_WIDTH, read_place
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.text.line_files import mostly, read_records

_NAME_WIDTH, _LONG_NAME_WIDTH = 5, 8


def looks_like_locations(lines: Sequence[str]) -> bool:
    """Whether these lines are each a name and a place."""
    return mostly(lines, _location)


def read_locations(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """Names and positions. Of a digitizer's eight-column name, the last five are the station."""
    return read_records(path, options, _location)


def _location(line: str) -> dict[str, object]:
    line = line.expandtabs()
    name, place = line[:-PLACE_WIDTH], line[-PLACE_WIDTH:]
    if not name.strip() or len(name) > _LONG_NAME_WIDTH:
        raise ValueError("it is not a name of 5 or 8 columns, a latitude of 7 and a longitude of 8")
    station = name[-_NAME_WIDTH:] if len(name) == _LONG_NAME_WIDTH else name
    return {"station": " ".join((station.strip() or name).split()), **read_place(place)}
