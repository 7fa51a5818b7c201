"""From a reduction's folder or station tables to any of the formats that gravlog writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gravlog._base.csv_output import write_csv
from gravlog._base.errors import DataError, UsageError
from gravlog._base.notices import Notice, listed, notify
from gravlog._base.output import write_atomically
from gravlog._formats.exchange.export_formats import ExportFormat
from gravlog._formats.exchange.geojson import geojson_text
from gravlog._formats.exchange.micrograv_output import micrograv_text
from gravlog._formats.exchange.usgs.barnes_cards import barnes_cards_text
from gravlog._formats.exchange.usgs.codes import split_accuracy_code, with_codes
from gravlog._formats.exchange.usgs.data_sheet import data_sheet_text
from gravlog._formats.exchange.usgs.plouff_cards import plouff_cards_text
from gravlog._formats.exchange.xlsx_output import xlsx_bytes
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.typed_table import read_typed_table
from gravlog._formats.text.damage import report_damage

_OCCUPATION_COLUMNS = (
    *("station", "occupation", "meter", "loop", "utc", "flag", "value_mgal", "sd_mgal"),
    *("elevation_change_mgal", "scale_mgal", "tare_mgal", "drift_mgal", "gravity_mgal"),
)
_STATION_COLUMNS = ("latitude_deg", "longitude_deg", "height_m", "gravity_mgal", "sd_mgal")
# The fixed formats and the codes need these as numbers, however their titles are spelled.
_OTHER_NUMBERS = (
    *("free_air_mgal", "simple_bouguer_mgal", "complete_bouguer_mgal", "isostatic_mgal"),
    *("second_simple_bouguer_mgal", "terrain_mgal", "terrain_inner_mgal", "anomaly_height_m"),
    *("bouguer_density_kg_m3", "second_density_kg_m3", "terrain_density_kg_m3"),
    *("elevation_change_m", "height_sd_m", "position_sd_m", "simple_bouguer_sd_mgal"),
)


@dataclass(frozen=True)
class ExportTables:
    """What there is to export. Only a reduction has occupations."""

    stations: pd.DataFrame
    occupations: pd.DataFrame | None = None


def input_files(path: Path) -> list[Path]:
    """The files behind a path: itself, or a reduction's stations and occupations."""
    return [path / "stations.csv", path / "occupations.csv"] if path.is_dir() else [path]


def read_survey(paths: Sequence[Path], options: ReadOptions = DEFAULT_READ_OPTIONS) -> ExportTables:
    """Read a reduction's folder and station tables. Several are joined by the stations' names."""
    tables, occupations = [], None
    for path in paths:
        if not path.is_dir():
            tables.append(_stations(path, options))
            continue
        if occupations is not None:
            raise UsageError("Two folders were given.", "Export one reduction at a time.")
        stations_file, occupations_file = input_files(path)
        if not stations_file.exists():
            raise DataError(
                "There is no stations.csv here.", "Name the folder of a `reduce`.", path
            )
        tables.append(_stations(stations_file, DEFAULT_READ_OPTIONS))
        occupations = read_typed_table(occupations_file, _OCCUPATION_COLUMNS)
    return ExportTables(tables[0] if len(tables) == 1 else _joined(tables), occupations)


def export_survey(survey: ExportTables, path: Path, kind: ExportFormat, heading: str = "") -> None:
    """Write one file, or raise and write nothing. `heading` goes on a data sheet."""
    stations, occupations = with_codes(survey.stations), survey.occupations
    if kind == "csv":
        write_csv(stations, path)
    elif kind == "xlsx":
        more = {} if occupations is None else {"occupations": occupations}
        write_atomically(path, xlsx_bytes({"stations": stations, **more}))
    elif kind == "micrograv":
        write_atomically(path, micrograv_text(stations, occupations))
    elif kind == "data-sheet":
        if occupations is None:
            raise UsageError("A data sheet lists occupations.", "Export the folder of a `reduce`.")
        write_atomically(path, data_sheet_text(stations, occupations, heading))
    else:
        writers = {
            "geojson": geojson_text,
            "plouff": plouff_cards_text,
            "barnes": barnes_cards_text,
        }
        write_atomically(path, writers[kind](stations))


def _stations(path: Path, options: ReadOptions) -> pd.DataFrame:
    table = read_typed_table(path, ["station"], [*_STATION_COLUMNS, *_OTHER_NUMBERS], options)
    named = table["station"] != ""
    report_damage(path, dict.fromkeys(table.index[~named], "it names no station"), int(named.sum()))
    return split_accuracy_code(table[named])


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One row for each station, in which the first table to give a value counts."""
    rows = pd.concat(tables, ignore_index=True)
    texts = rows.select_dtypes(["object", "str"]).columns.drop("station")
    rows[texts] = rows[texts].mask(rows[texts] == "")
    by_station = rows.groupby("station", sort=False)
    for name in rows.columns.intersection(list(_STATION_COLUMNS)):
        spread = by_station[name].max() - by_station[name].min()
        if names := tuple(spread.index[spread > (1e-5 if name.endswith("_deg") else 0.005)]):
            message = f"The tables differ in {name} for {listed(names)}; the first was kept."
            notify(Notice("tables-differ", message, "Name the best table first.", stations=names))
    return by_station.first().fillna(dict.fromkeys(texts, "")).reset_index()
