"""Commands for anomalies, and for the heights and the datum that they rest on."""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._anomalies.options import AltimeterScale, AnomalyOptions
from gravlog._base.notices import counted
from gravlog._base.output import refuse_overwriting
from gravlog._cli.console import TableOutput, emit_table, say
from gravlog._formats.options import ReadOptions


def anomalies(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Stations: latitude_deg, height_m, gravity_mgal."),
    ],
    options: AnomalyOptions,
    read: ReadOptions,
    output: TableOutput = None,
) -> None:
    """Add free-air, Bouguer and isostatic anomalies to a table of stations.

    The complete Bouguer anomaly needs the column terrain_mgal, and the isostatic anomaly
    compensation_mgal too. `gravlog terrain` adds both.

    Example: gravlog anomalies stations.csv --density 2400 --height-sd 0.1 -o anomalies.csv
    """
    from gravlog._anomalies.anomalies import add_anomalies
    from gravlog._anomalies.columns import cells_of, read_station_rows
    from gravlog._anomalies.datums import heights_sentence

    refuse_overwriting([output], [table])
    stations = read_station_rows(table, ("latitude_deg", "height_m", "gravity_mgal"), read)
    with cells_of(table):
        stations = add_anomalies(stations, options)
    emit_table(stations, output)
    say(heights_sentence(stations))


def altimeter(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Readings: station, utc, altimeter_m or pressure_hpa, temperature_c, and height_m"
            " where it is known.",
        ),
    ],
    read: ReadOptions,
    scale: Annotated[
        AltimeterScale,
        typer.Option(
            "--altimeter-scale",
            help="The air for which the dial is marked: the ICAO standard, or 10 °C throughout.",
        ),
    ] = "standard",
    output: TableOutput = None,
) -> None:
    """Reduce altimeter readings to station heights.

    Example: gravlog altimeter traverse.csv -o heights.csv
    """
    from gravlog._anomalies.altimeter import READING_COLUMNS, REQUIRED_COLUMNS, altimeter_heights
    from gravlog._anomalies.columns import cells_of, read_station_rows

    refuse_overwriting([output], [table])
    readings = read_station_rows(table, REQUIRED_COLUMNS, read, READING_COLUMNS)
    with cells_of(table):
        emit_table(altimeter_heights(readings, scale), output)


def shift(
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Stations with gravity_mgal.")],
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The same, of the older survey.")],
    read: ReadOptions,
    within_m: Annotated[
        float | None,
        typer.Option("--within", metavar="M", help="Pair stations this near, not by their names."),
    ] = None,
    shifted: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the old table here, with its gravity shifted."),
    ] = None,
    output: TableOutput = None,
) -> None:
    """Find what to add to an old survey's gravity to match a new one.

    Lists the shared stations, and leaves out those that disagree with the rest.

    Example: gravlog shift stations.csv 1968.csv --shifted 1968-shifted.csv
    """
    from gravlog._anomalies.columns import read_station_rows
    from gravlog._anomalies.shift import survey_shift
    from gravlog._tables import flags

    refuse_overwriting([output, shifted], [new, old])
    tables = [read_station_rows(path, ("station", "gravity_mgal"), read) for path in (new, old)]
    found = survey_shift(tables[0], tables[1], within_m)
    emit_table(found.pairs, output)
    if shifted is not None:
        emit_table(found.applied(tables[1]), shifted)
    used = int(flags.is_kept(found.pairs).sum())
    error = f" ± {found.sd_mgal:.3f}" if used > 1 else ""
    source = counted(used, "shared station")
    say(f"Add {found.shift_mgal:+.3f}{error} mGal to the old survey (from {source}).")


COMMANDS = {"anomalies": anomalies, "altimeter": altimeter, "shift": shift}
