"""`gravlog check`."""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._base.notices import counted
from gravlog._formats.options import ReadOptions


def check(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Meter files, field books or folders.")
    ],
    reading: ReadOptions,
    stations: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="The stations' coordinates.")
    ] = None,
    calibrations: Annotated[
        list[Path] | None,
        typer.Option("--calibration", metavar="FILE", help="A meter's dial table. Repeatable."),
    ] = None,
) -> None:
    """List a survey's meters, days and stations, and what would hinder its reduction.

    Example: gravlog check fieldbook.csv --stations stations.csv --calibration G106.csv
    """
    from gravlog._formats.read import read_readings
    from gravlog._formats.tables.station_names import match_stations, warn_of_lookalikes
    from gravlog._formats.tables.stations import read_stations
    from gravlog._reduction.corrections.dials import tables_by_meter
    from gravlog._reduction.first_look import findings, summary_lines

    readings = read_readings(files, reading, meter_files=calibrations or ())
    places = None if stations is None else read_stations(stations, reading)
    readings, places = match_stations(readings, places)
    warn_of_lookalikes(readings)
    meters = list(readings["meter"][readings["dial"].notna()].unique())
    found = findings(readings, places, tables_by_meter(meters, calibrations or (), reading))
    print(*summary_lines(readings), "", sep="\n")
    print(counted(len(found), "finding"), *found, sep="\n")


COMMANDS = {"check": check}
