"""Recognising the station files that have no row of column names."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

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

Reader = Callable[[Path, ReadOptions], pd.DataFrame]

_FORMATS: tuple[tuple[Callable[[Sequence[str]], bool], Reader], ...] = (
    (looks_like_report, read_report),
    (looks_like_data_sheet, read_data_sheet),
    (looks_like_field_file, read_field_stations),
    (looks_like_barnes_cards, read_barnes_cards),
    (looks_like_plouff_cards, read_plouff_cards),
    (looks_like_locations, read_locations),
    (looks_like_bases, read_bases),
    (looks_like_micrograv_output, read_micrograv_output),
    (looks_like_coordinates, read_coordinates),
)


def station_file_reader(lines: Sequence[str]) -> Reader | None:
    """The reader for a file that starts with these lines, if it is of such a format."""
    return next((reader for looks_like, reader in _FORMATS if looks_like(lines)), None)
