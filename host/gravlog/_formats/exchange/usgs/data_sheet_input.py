"""The stations of a data sheet that gravlog wrote."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gravlog._formats.exchange.usgs.cards import without_blank_columns
from gravlog._formats.exchange.usgs.data_sheet import COLUMNS, TITLE
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.units import FOOT_M
from gravlog._formats.text.line_files import number, read_records

_END_OF_LISTING = re.compile(r"[0-9]+ STATIONS, [0-9]+ OCCUPATIONS")
_ANGLE = re.compile(r"([0-9]{1,3}) ([0-5][0-9][.,][0-9]{2})([NSEW])")


def looks_like_data_sheet(lines: Sequence[str]) -> bool:
    """Whether the sheet's title is at the top."""
    return any(line.lstrip().startswith(TITLE) for line in lines[:5])


def read_data_sheet(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """A row for each station, in metres and decimal degrees."""
    visits = read_records(path, options, _Parser())
    return without_blank_columns(visits.drop(columns=["time", "name_again"]).drop_duplicates())


class _Parser:
    """Takes the columns of each listing from the rule under its titles."""

    def __init__(self) -> None:
        self._spans: list[slice] = []

    def __call__(self, line: str) -> dict[str, object] | None:
        line = line.expandtabs()
        if not line.strip("- ") and len(line.split()) == len(COLUMNS):
            self._spans = [slice(*dashes.span()) for dashes in re.finditer("-+", line)]
        elif _END_OF_LISTING.fullmatch(line.strip()):
            self._spans = []
        elif self._spans:
            if any(line[span.stop : span.stop + 1].strip() for span in self._spans):
                raise ValueError("its values are not under their titles")
            cells = zip(COLUMNS.values(), self._spans, strict=True)
            return {name: _value(name, line[span].strip()) for name, span in cells}
        return None


def _value(name: str, text: str) -> float | str:
    if not name.endswith(("_deg", "_m", "_mgal")):
        return text
    if not text:
        return math.nan
    if not name.endswith("_deg"):
        return number(text) * (FOOT_M if name.endswith("_m") else 1)
    if not (angle := _ANGLE.fullmatch(text)):
        raise ValueError(f"its {name} is not degrees, minutes and a hemisphere")
    return (int(angle[1]) + number(angle[2]) / 60) * (-1 if angle[3] in "SW" else 1)
