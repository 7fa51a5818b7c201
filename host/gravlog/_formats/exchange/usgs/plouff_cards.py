"""Principal facts in the "plouff" format, and the .OBS files that lead to it (Plouff 2000)."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.exchange.usgs.barnes_cards import looks_like_barnes_cards
from gravlog._formats.exchange.usgs.cards import (
    GRAVITY,
    HEIGHT,
    deck,
    read_card,
    without_blank_columns,
    write_card,
)
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.text.fixed_columns import Field, Number, Text
from gravlog._formats.text.line_files import mostly, read_records
from gravlog._tables.stations import PARTIAL

_FIELDS: tuple[Field, ...] = (
    Text("station", 1, 8),
    HEIGHT,
    GRAVITY,
    Text("site_code", 37, 37),
    Text("height_code", 38, 38, "[0-9]"),
    Text("position_code", 39, 39, "[0-9]"),
    Text("gravity_code", 40, 40, "[0-9]"),
    Number("free_air_mgal", 41, 46, 2),
    Number("simple_bouguer_mgal", 47, 52, 2),
    Number("terrain_inner_mgal", 53, 57, 2),
    Number("terrain_mgal", 58, 62, 2),
    Text("terrain_ring", 63, 63),
    Number("complete_bouguer_mgal", 64, 69, 2),
    Number("isostatic_mgal", 70, 75, 2),
    Text("base_station", 76, 80),
)
_FROM_TERRAIN = ("terrain_mgal", "complete_bouguer_mgal", "isostatic_mgal")
_SLAB_MGAL_PER_M = 0.1119
_SHORT_NAME_WIDTH = 5


def looks_like_plouff_cards(lines: Sequence[str]) -> bool:
    """Whether these are cards, and not of Barnes' layout."""
    return mostly(lines, _station) and not looks_like_barnes_cards(lines)


def read_plouff_cards(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """A row for each card, in metres and decimal degrees."""
    return without_blank_columns(read_records(path, options, _station))


def plouff_cards_text(stations: pd.DataFrame) -> str:
    """A card for each station. A terrain correction that is only partial is left blank."""
    table = stations.copy()
    if "terrain_flag" in table and (partial := table["terrain_flag"].str.startswith(PARTIAL)).any():
        table.loc[partial, table.columns.isin(_FROM_TERRAIN)] = math.nan
        names = tuple(table["station"][partial])
        message = (
            f"Terrain and complete anomalies are left blank, being partial, at {listed(names)}."
        )
        notify(Notice("partial-terrain", message, "Give a DEM that covers them.", stations=names))
    return deck(table, _card)


def _station(line: str) -> dict[str, Any]:
    row = read_card(_FIELDS, line.expandtabs())
    # His reduction writes zeros where anomalies will go, and a date in columns 47-52.
    if row["free_air_mgal"] == row["terrain_mgal"] == row["complete_bouguer_mgal"] == 0:
        row.update(dict.fromkeys(("free_air_mgal", *_FROM_TERRAIN), math.nan))
    slab_mgal = _SLAB_MGAL_PER_M * row["height_m"]
    misfit_mgal = row["free_air_mgal"] - slab_mgal - row["simple_bouguer_mgal"]
    has_date = abs(misfit_mgal) > 10 + 0.7 * abs(slab_mgal) or math.isnan(row["free_air_mgal"])
    if has_date and row["simple_bouguer_mgal"] > 100:
        row.update(simple_bouguer_mgal=math.nan, card_date=line[46:52].strip())
    return row


def _card(row: dict[str, Any]) -> str:
    """His programs match the last five columns, so "WN 1" goes back to "WN  1"."""
    prefix, gap, rest = row["station"].partition(" ")
    name = prefix + (gap + rest).rjust(_SHORT_NAME_WIDTH - len(prefix)) if gap else prefix
    return write_card(_FIELDS, {**row, "station": name})
