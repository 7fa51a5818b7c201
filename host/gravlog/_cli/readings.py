"""`gravlog readings`."""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._base.output import refuse_overwriting
from gravlog._cli.console import TableOutput, emit_table, progress_bar
from gravlog._formats.options import ReadOptions


def readings(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Logs, meter files, field books or folders."),
    ],
    read: ReadOptions,
    output: TableOutput = None,
    samples: Annotated[
        bool,
        typer.Option(
            "--samples", help="List the raw samples of a CG-5 or an Aliod, not their averages."
        ),
    ] = False,
) -> None:
    """List the readings in any files as CSV, in UTC and without the meter's tide.

    Formats are recognised by content, and may be mixed. The listing can be edited and given to
    any command in place of the files.

    Example: gravlog readings day1.txt book.xlsx --time-zone Europe/Paris -o readings.csv
    """
    with progress_bar("Reading"):
        from gravlog._formats.read import expand_paths, read_readings, read_samples
        from gravlog._formats.tables.station_names import listing

        paths = expand_paths(files, read)
        refuse_overwriting([output], paths)
        table = listing((read_samples if samples else read_readings)(paths, read))
    emit_table(table, output, answer=("station", "reading_mgal"))


COMMANDS = {"readings": readings}
