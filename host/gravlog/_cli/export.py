"""`gravlog export`."""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._base.errors import UsageError
from gravlog._base.notices import counted
from gravlog._base.output import refuse_overwriting
from gravlog._cli.console import progress_bar, say
from gravlog._formats.exchange.export_formats import ExportFormat, format_of
from gravlog._formats.options import ReadOptions


def export(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE", help="The folder of a `reduce`, or station tables."),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="File to write.")],
    reading: ReadOptions,
    kind: Annotated[
        ExportFormat | None,
        typer.Option("--format", help="Not needed for .csv, .xlsx, .geojson, .gpx, .kml, .plf."),
    ] = None,
    heading: Annotated[
        str,
        typer.Option(metavar="TEXT", help="Project, traverse and observers, for a data sheet."),
    ] = "",
) -> None:
    """Write stations as a spreadsheet, a map layer, waypoints, USGS cards or a data sheet.

    Several sources are joined by station name, and the first to give a value counts.

    Example: gravlog export results -o stations.geojson
    """
    from gravlog._formats.exchange.export import export_survey, input_files, read_survey

    kind = kind or format_of(output)
    if heading and kind != "data-sheet":
        raise UsageError("Only a data sheet has a --heading.", "Add --format data-sheet.")
    refuse_overwriting([output], input_files(sources))
    with progress_bar("Exporting"):
        survey = read_survey(sources, reading)
        export_survey(survey, output, kind, heading)
    say(f"Wrote {output}: {counted(len(survey.stations), 'station')}, as {kind}.")


COMMANDS = {"export": export}
