"""Write a reduction's whole folder."""

from pathlib import Path

from gravlog._reduction.output.folder import write_folder
from gravlog._reduction.result import ReducedSurvey


def write_results(result: ReducedSurvey, folder: Path, *, report: bool = True) -> None:
    """The tables, the settings and the report. An old report would contradict them, so it goes."""
    write_folder(result, folder)
    if report:
        from gravlog._report.report import write_report

        write_report(result, folder / "report.html")
    else:
        (folder / "report.html").unlink(missing_ok=True)
