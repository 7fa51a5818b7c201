"""From a reduction's folder or station tables to any of the formats that gravlog writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gravlog._base.csv_output import write_csv
from gravlog._base.errors import UsageError
from gravlog._base.notices import Notice, listed, notify
from gravlog._base.output import write_atomically
from gravlog._base.wildcards import expanded
from gravlog._formats.exchange.export_formats import ExportFormat
from gravlog._formats.exchange.geojson import geojson_text
from gravlog._formats.exchange.gpx import gpx_text
from gravlog._formats.exchange.kml import kml_text
from gravlog._formats.exchange.microg import report_files
from gravlog._formats.exchange.micrograv_output import micrograv_text
from gravlog._formats.exchange.usgs.barnes_cards import barnes_cards_text
from gravlog._formats.exchange.usgs.codes import split_accuracy_code, with_codes
from gravlog._formats.exchange.usgs.data_sheet import data_sheet_text
from gravlog._formats.exchange.usgs.plouff_bases import warn_of_lost_edits
from gravlog._formats.exchange.usgs.plouff_cards import plouff_cards_text
from gravlog._formats.exchange.xlsx_output import xlsx_bytes
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.station_tables import read_station_tables, station_table_files
from gravlog._formats.tables.table import table_file
from gravlog._formats.tables.typed_table import read_typed_table
from gravlog._formats.text.damage import report_damage
from gravlog._tables.result_folder import read_verdict
from gravlog._tables.stations import at_marks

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
    """What there is to export. Only a reduction has occupations.

    `remark` says what speaks against the survey, if it is not good.
    """

    stations: pd.DataFrame
    occupations: pd.DataFrame | None = None
    remark: str = ""


def input_files(paths: Sequence[Path]) -> list[Path]:
    """The files behind some paths, with the occupations of a reduction."""
    occupations = [path / "occupations.csv" for path in expanded(paths) if path.is_dir()]
    return [*station_table_files(paths), *occupations]


def read_survey(paths: Sequence[Path], options: ReadOptions = DEFAULT_READ_OPTIONS) -> ExportTables:
    """Read a reduction's folder and station tables. Several are joined by the stations' names."""
    paths = expanded(paths)
    folders = [path for path in paths if table_file(path) != path]
    if len(folders) > 1:
        raise UsageError("Two folders were given.", "Export one reduction at a time.")
    tables, remarks = [], []
    for path in paths:
        table = _stations(path, DEFAULT_READ_OPTIONS if path in folders else options)
        stored = read_verdict(path)
        if stored is not None and stored.verdict in ("check", "bad"):
            table["survey_verdict"] = stored.verdict
            remarks.append(" ".join(stored.sentence.split()))
        elif "survey_verdict" in table and (table["survey_verdict"] != "").any():
            remarks.append(f"{path.name} comes from a survey whose verdict is not good.")
        tables.append(table)
    warn_of_lost_edits(paths, options)
    occupations = None
    if folders and (file := folders[0] / "occupations.csv").exists():
        occupations = read_typed_table(file, _OCCUPATION_COLUMNS)
    stations = tables[0] if len(tables) == 1 else _joined(tables)
    return ExportTables(stations, occupations, " ".join(remarks))


def export_survey(survey: ExportTables, path: Path, kind: ExportFormat, heading: str = "") -> None:
    """Write one file, or raise and write nothing. `heading` goes on a data sheet."""
    if kind == "csv":
        write_csv(with_codes(survey.stations), path)
    else:
        write_atomically(path, _content(survey, kind, heading))


def _content(survey: ExportTables, kind: ExportFormat, heading: str) -> str | bytes:
    stations, occupations, remark = with_codes(survey.stations), survey.occupations, survey.remark
    if kind == "xlsx":
        verdict = pd.DataFrame({"verdict": [remark]}) if remark else None
        sheets = {"stations": stations, "occupations": occupations, "verdict": verdict}
        return xlsx_bytes({name: table for name, table in sheets.items() if table is not None})
    if kind == "geojson":
        return geojson_text(stations, remark)
    if kind == "kml":
        return kml_text(stations, remark=remark)
    stations = at_marks(stations)  # the other formats have no room for gravity_height_m
    if kind == "gpx":
        return gpx_text(stations, remark=remark)
    if kind == "micrograv":
        return micrograv_text(stations, occupations, remark)
    if kind == "data-sheet":
        if occupations is None:
            raise UsageError("A data sheet lists occupations.", "Export the folder of a `reduce`.")
        return data_sheet_text(stations, occupations, heading, remark)
    if remark:
        message = "Cards have no room to say that the survey is not good."
        notify(Notice("verdict-not-carried", message, "Tell whoever gets them."))
    return plouff_cards_text(stations) if kind == "plouff" else barnes_cards_text(stations)


def _stations(path: Path, options: ReadOptions) -> pd.DataFrame:
    if path.is_dir() and table_file(path) == path and report_files(path):
        return read_station_tables([path], options)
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
