"""The command that plans a survey."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gravlog._base.errors import UsageError
from gravlog._base.notices import counted
from gravlog._base.output import refuse_overwriting
from gravlog._cli.console import TableOutput, emit_table, progress_bar, say
from gravlog._formats.options import ReadOptions
from gravlog._planning.options import PlanOptions

if TYPE_CHECKING:
    from gravlog._planning.plan import Plan


def plan(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Stations: station, latitude_deg, longitude_deg."),
    ],
    base: Annotated[str, typer.Option(metavar="NAME", help="Where each day opens and closes.")],
    *,
    output: TableOutput = None,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML sheet for the vehicle.")
    ] = None,
    upload: Annotated[
        bool, typer.Option("--upload", help="Make the plan the logger's route.")
    ] = False,
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="For --upload.  [default: search]")
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Compare the schemes by simulation, and plan nothing.")
    ] = False,
    trials: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Simulated surveys, for --compare.")
    ] = 50,
    options: PlanOptions,
    read: ReadOptions,
) -> None:
    """Put stations in a day-by-day order, with the error to expect at each.

    Example: gravlog plan stations.csv --base OFFICE -o plan.csv --sheet plan.html
    """
    if compare and (sheet or upload):
        raise UsageError(
            "--compare makes no plan to print or upload.", "Choose a --scheme instead."
        )
    if port and not upload:
        raise UsageError("--port is only for uploading.", "Add --upload.")
    refuse_overwriting([output, sheet], [table])
    from gravlog._planning.plan import plan_survey, read_network

    if compare:
        from gravlog._planning.compare import compare_schemes

        network = read_network(table, base, read)
        with progress_bar("Simulating") as progress:
            schemes = compare_schemes(network, options, trials, progress)
        emit_table(schemes, output)
        return
    made = plan_survey(table, base, options, read)
    emit_table(made.stops, output)
    _summarise(made)
    if sheet:
        from gravlog._planning.sheet import write_sheet

        write_sheet(made, sheet)
    if upload:
        _upload(made, port)


def _summarise(made: "Plan") -> None:
    for day, row in made.days().iterrows():
        say(
            f"Day {day}: {counted(int(row['stations']), 'station')}, "
            f"{counted(int(row['occupations']), 'occupation')}, "
            f"{row['duration_s'] / 3600:.1f} h, {row['drive_m'] / 1000:.1f} km"
        )
    sd_ugal = 1000 * made.station_sd_mgal()
    say(
        f"Expected error against {made.base}: {sd_ugal.median():.1f} µGal, "
        f"at worst {sd_ugal.max():.1f} ({sd_ugal.idxmax()})"
    )


def _upload(made: "Plan", port: str | None) -> None:
    from gravlog._logger.link import connect
    from gravlog._logger.manage import upload_stations

    with connect(port) as logger:
        upload_stations(logger, made.stops)
    say(f"The logger has the route: {counted(len(made.stops), 'stop')}.")


COMMANDS = {"plan": plan}
