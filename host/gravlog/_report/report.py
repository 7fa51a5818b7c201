"""report.html: is the day good, and what must be redone tomorrow?"""

from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.output import write_atomically
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.file import settings_text
from gravlog._report import overview
from gravlog._report.edits import choices_in
from gravlog._report.loops import loop_plots, loop_titles
from gravlog._report.marks import labelled
from gravlog._report.meters import comparison_figure
from gravlog._report.methods import methods_of
from gravlog._report.page import TEMPLATES, page_html
from gravlog._report.season import residual_figure, season_plots
from gravlog._report.series import pack_series
from gravlog._report.station_map import station_map


def write_report(result: ReducedSurvey, path: str | Path) -> None:
    """Write a reduction's report as one HTML file that opens with no network."""
    write_atomically(Path(path), report_html(result, Path(path).parent))


def report_html(result: ReducedSurvey, folder: Path) -> bytes:
    """The report, for the folder from which the paths of its settings start."""
    occupations = labelled(result.occupations, result.stations)
    dates, survey = overview.survey_line(occupations)
    return page_html(
        TEMPLATES / "report.html",
        result.checksums,
        result=result,
        dates=dates,
        survey=survey,
        reoccupy=overview.by_reason(result.reoccupy),
        warnings=[each for each in result.findings if each.severity != "note"],
        notes=[each for each in result.findings if each.severity == "note"],
        loops=loop_plots(occupations, result.tares),
        loop_titles=loop_titles(occupations, result.tares),
        left_out=occupations[~occupations["used"] & ~occupations["standing"]],
        series=pack_series(occupations, result.readings),
        choices=choices_in(result.settings),
        methods=methods_of(result),
        settings=settings_text(result.settings, folder, result.checksums),
        **stations_context(result, occupations),
        **survey_context(result, occupations),
    )


def stations_context(result: ReducedSurvey, occupations: pd.DataFrame) -> dict[str, Any]:
    """What stations.html and map.html show, given the `labelled` occupations."""
    stations = overview.station_table(result)
    return {
        "stations": stations,
        "station_titles": overview.STATION_TITLES,
        "conventions": overview.conventions(result),
        "map": station_map(stations, occupations),
    }


def survey_context(result: ReducedSurvey, occupations: pd.DataFrame) -> dict[str, Any]:
    """What headlines.html and survey.html show, given the `labelled` occupations."""
    return {
        "headlines": overview.headlines(result, occupations),
        "season": season_plots(occupations),
        "residuals": residual_figure(occupations),
        "comparison": comparison_figure(result.comparison),
        "closures": overview.worst_closures_first(result.closures),
        "alarms": occupations[occupations["alarms"] != ""],
        "with_ugal": overview.with_ugal,
    }
