"""Gettings' four plots for each loop."""

from dataclasses import dataclass

import pandas as pd

from gravlog._base.notices import counted
from gravlog._report.drift import drift_figure
from gravlog._report.marks import TIME_AXIS, Figure
from gravlog._report.repeats import Strings, repeated, spans, strings
from gravlog._report.style import time_text


@dataclass(frozen=True)
class LoopPlots:
    """One loop's plots. Those that its occupations cannot give are None."""

    name: str
    title: str
    is_field_work: bool
    before: Strings | None
    after: Strings | None
    drift: Figure | None
    spans: Figure | None


def loop_plots(occupations: pd.DataFrame, tares: pd.DataFrame) -> list[LoopPlots]:
    """The loops of the `labelled` occupations, in order of their start."""
    visits = occupations[~occupations["standing"]]
    loops = visits.sort_values("utc", kind="stable").groupby("loop", sort=False)
    return [_loop(str(name), rows, tares[tares["loop"] == name]) for name, rows in loops]


def _loop(name: str, rows: pd.DataFrame, tares: pd.DataFrame) -> LoopPlots:
    repeats, used = repeated(rows), rows[rows["used"]]
    before = after = drift = spanned = None
    figures = []
    if len(repeats):
        before = strings(repeats, repeats["value_mgal"] + repeats["scale_mgal"])
        after = strings(repeats, repeats["residual_mgal"])
        figures += [before.figure, after.figure]
    if len(used) > 1 and used["repeated"].any():
        drift, spanned = drift_figure(used, tares), spans(rows, repeats)
        figures += [drift, spanned]
    axis = TIME_AXIS | {"range": _time_range(rows["utc"])}
    for figure in figures:
        figure["layout"]["xaxis"] = axis
    is_field_work = used["station"].nunique() > 1
    return LoopPlots(name, _title(name, rows, tares), is_field_work, before, after, drift, spanned)


def _time_range(times: pd.Series) -> list[str]:
    """One range for the four plots, with room on the right for stations' names."""
    first, last = times.min(), times.max()
    length = max(last - first, pd.Timedelta(hours=1))
    return time_text(pd.Series([first - 0.03 * length, last + 0.1 * length]), "").tolist()


def _title(name: str, rows: pd.DataFrame, tares: pd.DataFrame) -> str:
    """What the list of loops says, which must show the one that needs a look."""
    stations = counted(rows["station"].nunique(), "station")
    troubles = {"tare": len(tares), "outlier": int(rows["is_outlier"].sum())}
    parts = [
        f"Loop {name}" if name else "In no loop",
        f"{rows['utc'].iloc[0]:%Y-%m-%d}",
        "static" if rows["is_static"].all() else stations,
        *(counted(number, trouble) for trouble, number in troubles.items() if number),
    ]
    return " · ".join(parts)
