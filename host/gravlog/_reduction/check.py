"""Read a survey's files as a reduction would, and say what was found in them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gravlog._base.csv_output import csv_text
from gravlog._base.errors import GravlogError
from gravlog._base.notices import counted
from gravlog._formats.calibration.files import read_calibration
from gravlog._formats.exchange.usgs.plouff_bases import with_base_file_edits
from gravlog._formats.options import ReadOptions
from gravlog._formats.read import expand_paths, read_readings
from gravlog._formats.tables.preview import described_tables, table_kind
from gravlog._formats.tables.station_names import match_stations, warn_of_lookalikes
from gravlog._formats.tables.station_tables import read_station_tables, station_table_files
from gravlog._reduction.corrections.dials import matched_tables
from gravlog._reduction.first_look import findings, summary_lines, table_lines
from gravlog._tables.stations import NUMBERS

_FIRST_ROWS = 5


def check_files(
    files: Sequence[Path],
    stations: Sequence[Path],
    calibrations: Sequence[Path],
    options: ReadOptions,
) -> tuple[list[str], GravlogError | None]:
    """The lines to print, and the error that stopped the reading, if one did.

    Station tables may stand alone in `files`. The columns are listed even after an error.
    """
    if all(not path.is_dir() and table_kind(path, options) == "stations" for path in files):
        files, stations = [], [*files, *stations]
    files = expand_paths(files) if files else []
    tables = [table for path in files for table in described_tables(path, options, "readings")]
    for path in station_table_files(stations):
        tables += described_tables(path, options, "stations")
    columns = list(table_lines(tables))
    try:
        if not files:
            return [*columns, "", *_station_lines(stations, options)], None
        readings = read_readings(files, options, meter_files=calibrations)
        places = read_station_tables(stations, options) if stations else None
        dial_tables = {path: read_calibration(path, options) for path in calibrations}
    except GravlogError as error:
        return columns, error
    readings = with_base_file_edits(readings, stations, options)[0]
    readings, places = match_stations(readings, places)
    warn_of_lookalikes(readings)
    meters = list(readings["meter"][readings["dial"].notna()].unique())
    found = findings(readings, places, matched_tables(meters, dial_tables))
    ending = [counted(len(found), "finding"), *map(str, found)]
    return [*summary_lines(readings), "", *columns, "", *ending], None


def _station_lines(paths: Sequence[Path], options: ReadOptions) -> Iterator[str]:
    table = read_station_tables(paths, options)
    yield f"{counted(len(table), 'station')}, which begin:"
    yield from csv_text(table.filter(["station", *NUMBERS])[:_FIRST_ROWS]).splitlines()
