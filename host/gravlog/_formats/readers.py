"""The table of text formats that hold readings. A new meter's reader gets one line here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from gravlog._formats.exchange.usgs import plouff_field
from gravlog._formats.meters import aliod, aliod_titled, burris, cg3, cg5, cg6, cg6_tablet, geosoft
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables import fieldbook
from gravlog._formats.text.source import Source

# Some columns of the readings table, with file_line among them.
Columns = Mapping[str, Any] | pd.DataFrame


@dataclass(frozen=True)
class Format:
    """A format that is recognised `by_shape` names itself nowhere, so gravlog says what it took.

    `titles` is a pattern that a row of titles above such rows must fit, if there is one.
    """

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, ReadOptions], Columns]
    by_shape: bool = False
    titles: str = ""


def formats(meter_files: Sequence[Source] = (), has_dial_table: bool = False) -> list[Format]:
    """The first that recognises a text reads it, so headers come before shapes."""
    read_gravlog = partial(aliod.read_aliod, meter_files=meter_files)
    read_geosoft = partial(geosoft.read_geosoft, has_dial_table=has_dial_table)
    return [
        Format("field book", _is_spelled_out, fieldbook.read_field_book),
        Format("listing of readings", fieldbook.is_listing, fieldbook.read_field_book),
        Format("Scintrex CG-6 tablet file", cg6_tablet.has_header, cg6_tablet.read_tablet),
        Format("Scintrex CG-6 file", cg6.has_header, cg6.read_cg6),
        Format("Scintrex CG-6 file", cg6.has_rows, cg6.read_cg6, True),
        Format("Scintrex CG-5 text file", cg5.has_header, cg5.read_cg5),
        Format("Scintrex CG-5 text file", cg5.has_rows, cg5.read_cg5, True),
        Format("Scintrex CG-3 dump", cg3.has_header, cg3.read_cg3),
        Format("table of feedback samples", aliod_titled.has_titles, aliod_titled.read_titled),
        Format("Geosoft RAW file", geosoft.has_titles, read_geosoft),
        Format("field book", fieldbook.is_field_book, fieldbook.read_field_book),
        Format("GravLog file", aliod.has_rows, read_gravlog, True, "volt|batt"),
        Format("ZLS Burris file", burris.has_rows, burris.read_burris, True, "beam|feedback|dial"),
        Format("Scintrex CG-3 dump", cg3.has_rows, cg3.read_cg3, True, "rej|tilt"),
        Format("Plouff .FLD file", _is_plouff, _read_plouff, True),
    ]


def _is_spelled_out(source: Source) -> bool:
    """Whoever names the station's and the reading's column with --column means a field book."""
    names = {name for name, _ in source.chosen}
    is_named = "station" in names and not names.isdisjoint(("reading_mgal", "dial"))
    return is_named and fieldbook.is_field_book(source)


def _is_plouff(source: Source) -> bool:
    return not source.is_sheet and plouff_field.looks_like_field_file(source.head)


def _read_plouff(source: Source, options: ReadOptions) -> pd.DataFrame:
    return plouff_field.read_field_readings(source.path, options)
