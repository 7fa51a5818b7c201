"""Station tables: where each station is, and what is known of it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._base.errors import DataError, located
from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.evidence import FALSE
from gravlog._formats.tables.layout import Layout, find_layout
from gravlog._formats.tables.station_names import with_line
from gravlog._formats.tables.table import (
    best_layout,
    open_table,
    options_for,
    read_headerless,
    table_at,
)
from gravlog._formats.text.damage import at_lines, report_damage
from gravlog._formats.text.source import Source
from gravlog._tables.stations import NUMBERS, POSITION

_OPTIONAL = ("line", *NUMBERS, "active")
_SAME_PLACE_M = 1.0
_SAME_HEIGHT_M = 0.03  # 0.01 mGal of free-air correction


def read_stations(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """One row for each station, indexed by its line in the file.

    Always has station, latitude_deg, longitude_deg and height_m (NaN where unknown), and whichever
    of gravity_mgal, sd_mgal, terrain_mgal and the other known numbers the file has. Other columns
    stay text. If station numbers repeat from line to line, names are LINE_STATION.
    """
    path = Path(path)
    table = _station_rows(path, options_for(path, options))
    unnamed = table["station"] == ""
    faults = dict.fromkeys(table.index[unnamed], "it names no station")
    report_damage(path, faults, int((~unnamed).sum()))
    table = table[~unnamed].assign(**{name: np.nan for name in POSITION if name not in table})
    if "gravity_utc" in table:
        times = pd.to_datetime(table["gravity_utc"], utc=True, format="ISO8601", errors="coerce")
        table["gravity_utc"] = times.dt.as_unit("us")
    if "line" in table and (options.line_in_name or _needs_lines(table)):
        table["station"] = with_line(table)
    return _merged(table, path)


def station_layout(sources: Sequence[Source]) -> Layout:
    """A station table needs positions, unless it gives something else and none."""
    layout = best_layout(sources, ["station"], _OPTIONAL)
    has_position = layout.is_projected or "latitude_deg" in layout or "longitude_deg" in layout
    if has_position or not any(name in layout for name in NUMBERS):
        others = [name for name in _OPTIONAL if name not in POSITION[:2]]
        return find_layout(layout.source, ["station", *POSITION[:2]], others)
    return layout


def _station_rows(path: Path, options: ReadOptions) -> pd.DataFrame:
    layout = station_layout(open_table(path, options))
    table = read_headerless(layout, options)
    table = table_at(layout, options) if table is None else table
    if "active" in table and "gravity_mgal" in table:
        idle = table["active"].str.lower().isin(FALSE) & table["gravity_mgal"].notna()
        table.loc[idle, "gravity_mgal"] = np.nan
        if names := tuple(table["station"][idle]):
            message = located(f"Not active, and so no bases: {listed(names)}.", path, None)
            notify(Notice("base-inactive", message, "", "note", names))
    return table


def elsewhere(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Which rows put their station somewhere else than its first row does."""
    first = table.groupby(keys)[list(POSITION)].transform("first")
    here, there = (sphere_points_m(rows[POSITION[0]], rows[POSITION[1]]) for rows in (table, first))
    apart = np.linalg.norm(here - there, axis=1) > _SAME_PLACE_M
    return pd.Series(((table["height_m"] - first["height_m"]).abs() > _SAME_HEIGHT_M) | apart)


def _needs_lines(table: pd.DataFrame) -> bool:
    """Whether the line tells apart most of the stations whose number repeats."""
    once = table.drop_duplicates(["line", "station"])
    return bool(elsewhere(once, ["station"]).sum() > once.duplicated("station").sum() / 2)


def _merged(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Join the rows of a repeated station; the first value of each column counts."""
    if not table["station"].duplicated().any():
        return table
    values = [name for name in NUMBERS if name in table]
    first = table.groupby("station")[values].transform("first")
    if "gravity_mgal" in table:
        clash = (table["gravity_mgal"] - first["gravity_mgal"]).abs() > 0.0005
        if clash.any():
            name = table["station"][clash].iloc[0]
            lines = table.index[table["station"] == name]
            raise DataError(
                f"Station {name} has different known gravities, on {at_lines(lines)}.",
                "Pass over the table's gravity with --column gravity_mgal= and give the bases"
                " with --base NAME=MGAL.",
                path,
                int(table.index[clash][0]),
                ("--column", "gravity_mgal="),
            )
    if (moved := elsewhere(table, ["station"])).any():
        names = tuple(table["station"][moved].unique())
        message = (
            f"Another position for {listed(names)} stands on {at_lines(table.index[moved])};"
            " the first one was used."
        )
        remedy = "To use another, name a table that has the right position before this one."
        notify(Notice("repeated-station", located(message, path, None), remedy, stations=names))
    return table.assign(**first).drop_duplicates("station")
