"""The Alaskan cards of principal facts (Barnes 1972, "Card output formats")."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._formats.exchange.usgs.cards import (
    GRAVITY,
    HEIGHT,
    deck,
    read_card,
    without_blank_columns,
    write_card,
)
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.units import FOOT_M
from gravlog._formats.text.fixed_columns import Field, Number, Text, write_fields
from gravlog._formats.text.line_files import mostly, read_records

_NAMES = (Text("station", 1, 4), Text("auxiliary_name", 5, 8))
_CODES = (
    Text("position_source", 37, 37),
    Text("gravity_source", 38, 38, "[^0-9]"),
    Text("height_source", 39, 39, "[^0-9]"),
    Text("anomaly_code", 40, 40, "[0-9]"),
)
_FIELDS: tuple[Field, ...] = (
    *_NAMES,
    Number("height_m", 24, 28, 0, unit=FOOT_M),
    GRAVITY,
    *_CODES,
    Number("free_air_mgal", 41, 45, 1),
    Number("simple_bouguer_mgal", 47, 51, 1),
    Number("second_simple_bouguer_mgal", 70, 74, 1),
    Text("data_set", 75, 79),
)
# The USGS later filled the gaps. Unlike Plouff's, the second terrain correction is the outer part.
_LATER_FIELDS: tuple[Field, ...] = (
    *_NAMES,
    HEIGHT,
    GRAVITY,
    *_CODES,
    Number("free_air_mgal", 41, 46, 2),
    Number("simple_bouguer_mgal", 47, 52, 2),
    Number("terrain_inner_mgal", 53, 57, 2),
    Number("terrain_mgal", 58, 62, 2),
    Number("complete_bouguer_mgal", 64, 69, 2),
    Number("isostatic_mgal", 70, 75, 2),
    Text("data_set", 76, 79),
)
_LEAD = re.compile(r".{27}[ 0-9]{2}/[ 0-9]{2}/.*")
_SECOND_DENSITY = Number("second_density_kg_m3", 52, 54, 2, unit=1000.0)


def looks_like_barnes_cards(lines: Sequence[str]) -> bool:
    """Whether these are cards with letters for codes, or with whole feet and tenths of mGal."""
    cards = [line for line in lines if not _LEAD.fullmatch(line)]
    marked = sum(_has_gaps(line) or bool(line[37:39].strip(" 0123456789")) for line in cards)
    return 2 * marked >= len(cards) and mostly(lines, _Parser())


def read_barnes_cards(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """A row for each station card, with the second density from the lead card above it."""
    return without_blank_columns(read_records(path, options, _Parser()))


def barnes_cards_text(stations: pd.DataFrame) -> str:
    """A card for each station, after a lead card wherever the second density changes."""
    density = ""

    def cards(row: dict[str, Any]) -> str:
        nonlocal density
        before, density = density, write_fields([_SECOND_DENSITY], row)
        lead = f"{'/  /':>33}{density[33:]}\n" if density != before else ""
        return lead + write_card(_FIELDS, {**row, "station": row["station"].ljust(4)})

    return deck(stations, cards)


def _has_gaps(line: str) -> bool:
    return not (line[28:29] + line[45:46] + line[51:69]).strip()


class _Parser:
    """Keeps what the last lead card said."""

    def __init__(self) -> None:
        self._lead: dict[str, float] = {}

    def __call__(self, line: str) -> dict[str, Any] | None:
        line = line.expandtabs()
        if _LEAD.fullmatch(line):
            self._lead = {_SECOND_DENSITY.name: _SECOND_DENSITY.read(line)}
            return None
        if _has_gaps(line):
            return {**read_card(_FIELDS, line), **self._lead}
        row = read_card(_LATER_FIELDS, line)
        if row["terrain_inner_mgal"] > 0:
            row["terrain_mgal"] += row["terrain_inner_mgal"]
        return row
