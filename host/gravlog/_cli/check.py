"""`gravlog check`."""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._base.wildcards import expanded
from gravlog._cli.console import progress_bar
from gravlog._formats.options import ReadOptions


def check(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE", help="Meter files, field books or folders; or a station table."
        ),
    ],
    reading: ReadOptions,
    stations: Annotated[
        list[Path] | None, typer.Option(metavar="TABLE", help="A station table. Repeatable.")
    ] = None,
    calibrations: Annotated[
        list[Path] | None,
        typer.Option("--calibration", metavar="FILE", help="A meter's dial table. Repeatable."),
    ] = None,
) -> None:
    """Show how a survey's files are read, and what would hinder its reduction.

    Example: gravlog check fieldbook.csv --stations stations.csv --calibration G106.csv
    """
    with progress_bar("Checking"):
        from gravlog._reduction.check import check_files

        lines, error = check_files(expanded(files), stations or [], calibrations or [], reading)
    print(*lines, sep="\n")
    if error is not None:
        raise error


COMMANDS = {"check": check}
