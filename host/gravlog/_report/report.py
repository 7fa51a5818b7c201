"""report.html: is the day good, and what must be redone tomorrow?"""

from pathlib import Path

from gravlog._base.output import write_atomically
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.file import settings_text
from gravlog._report import overview
from gravlog._report.loops import loop_plots
from gravlog._report.marks import TIME_AXIS, labelled
from gravlog._report.page import TEMPLATES, page_html
from gravlog._report.season import residual_figure, season_plots
from gravlog._report.series import pack_series
from gravlog._report.station_map import station_map
from gravlog._report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED

_COLOURS = {"used": BLUE, "settling": GREY, "rejected": RED, "channels": [ORANGE, GREEN, PURPLE]}


def write_report(result: ReducedSurvey, path: str | Path) -> None:
    """Write a reduction's report as one HTML file that opens with no network."""
    write_atomically(Path(path), report_html(result, Path(path).parent))


def report_html(result: ReducedSurvey, folder: Path) -> bytes:
    """The report, for the folder from which the paths of its settings start."""
    occupations = labelled(result.occupations, result.stations)
    stations = overview.station_table(result)
    dates, survey = overview.survey_line(occupations)
    return page_html(
        TEMPLATES / "report.html",
        checksums=result.checksums,
        result=result,
        dates=dates,
        survey=survey,
        headlines=overview.headlines(result, occupations),
        reoccupy=overview.by_reason(result.reoccupy),
        warnings=[each for each in result.notices if each.severity != "note"],
        notes=[each for each in result.notices if each.severity == "note"],
        stations=stations,
        closures=overview.worst_closures_first(result.closures),
        with_ugal=overview.with_ugal,
        loops=loop_plots(occupations, result.tares),
        season=season_plots(occupations),
        residuals=residual_figure(occupations),
        left_out=occupations[~occupations["used"] & ~occupations["standing"]],
        series=pack_series(occupations, result.readings),
        colours=_COLOURS,
        time_axis=TIME_AXIS,
        map=station_map(stations, occupations),
        settings=settings_text(result.settings, folder, result.checksums),
    )
