"""gravlog reduce"""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._anomalies.options import AnomalyOptions, TerrainOptions
from gravlog._base.options import Given
from gravlog._cli.console import progress_bar, say, say_notices
from gravlog._formats.options import ReadOptions
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions
from gravlog._reduction.settings.correction_options import CorrectionOptions
from gravlog._reduction.settings.edits import Edits
from gravlog._reduction.settings.occupation_options import OccupationOptions
from gravlog._reduction.settings.settings import Settings


def reduce(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="Meter files, logs, field books or folders; or a settings.toml to rerun.",
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Write here.")],
    inputs: Given[Settings],
    adjustment: Given[AdjustmentOptions],
    corrections: Given[CorrectionOptions],
    edits: Given[Edits],
    occupations: Given[OccupationOptions],
    read: Given[ReadOptions],
    anomalies: Given[AnomalyOptions],
    terrain: Given[TerrainOptions],
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
) -> None:
    """Turn readings into station gravity, anomalies and a report.

    Example: gravlog reduce logs -o day1 --stations stations.csv --base BASE=979812.345
    """
    from gravlog._reduction.output.summary import summary_lines
    from gravlog._reduction.rerun import reduce_files
    from gravlog._report.results import write_results

    options = inputs | adjustment | corrections | edits | occupations | read | anomalies | terrain
    with progress_bar("Terrain") as progress:
        result = reduce_files(files, options, progress)
    say_notices(result.notices)
    write_results(result, output, report=not no_report)
    for line in summary_lines(result):
        say(line)
    say(f"Wrote {output / 'stations.csv' if no_report else output / 'report.html'} and its folder.")


COMMANDS = {"reduce": reduce}
