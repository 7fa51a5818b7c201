"""Gettings' four plots for each loop."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from gravlog._base.notices import counted
from gravlog._report.drift import drift_figure
from gravlog._report.marks import TIME_AXIS, Figure
from gravlog._report.repeats import Strings, repeated, spans, strings
from gravlog._report.style import time_text


@dataclass(frozen=True)
class LoopPlots:
    """One loop's plots. Those that its occupations cannot give are None."""

    name: str
    is_field_work: bool
    before: Strings | None
    after: Strings | None
    drift: Figure | None
    spans: Figure | None


def loop_plots(occupations: pd.DataFrame, tares: pd.DataFrame) -> list[LoopPlots]:
    """The loops of the `labelled` occupations, in order of their start."""
    return [
        _loop(str(name), rows, tares[tares["loop"] == name]) for name, rows in _loops(occupations)
    ]


def _loop(name: str, rows: pd.DataFrame, tares: pd.DataFrame) -> LoopPlots:
    repeats, used = repeated(rows), rows[rows["used"]]
    before = after = drift = spanned = None
    figures = []
    if len(repeats):
        before = strings(repeats, repeats["value_mgal"] + repeats["calibration_mgal"])
        after = strings(repeats, repeats["residual_mgal"])
        figures += [before.figure, after.figure]
    if len(used) > 1 and used["repeated"].any():
        drift, spanned = drift_figure(used, tares), spans(rows, repeats)
        figures += [drift, spanned]
    axis = TIME_AXIS | {"range": _time_range(rows)}
    for figure in figures:
        figure["layout"]["xaxis"] = axis
    is_field_work = used["station"].nunique() > 1
    return LoopPlots(name, is_field_work, before, after, drift, spanned)


def _time_range(rows: pd.DataFrame) -> list[str]:
    """One range for the four plots, with room on the right for stations' names."""
    first, last = rows["start_utc"].min(), rows["end_utc"].max()
    length = max(last - first, pd.Timedelta(hours=1))
    return time_text(pd.Series([first - 0.03 * length, last + 0.1 * length]), "").tolist()


def loop_titles(occupations: pd.DataFrame, tares: pd.DataFrame) -> dict[str, str]:
    """What the list of loops says, which must show the one that needs a look."""
    loops = _loops(occupations)
    columns = (
        loops["utc"].first(),
        loops["station"].nunique(),
        loops["is_static"].all(),
        loops["is_outlier"].sum(),
    )
    tare_counts = Counter(tares["loop"])
    titles = {}
    for name, start, stations, is_static, outliers in zip(columns[0].index, *columns, strict=True):
        troubles = {"tare": tare_counts[name], "outlier": outliers}
        parts = [
            f"Loop {name}" if name else "In no loop",
            f"{start:%Y-%m-%d}",
            "static" if is_static else counted(stations, "station"),
            *(counted(number, trouble) for trouble, number in troubles.items() if number),
        ]
        titles[str(name)] = " · ".join(parts)
    return titles


def _loops(occupations: pd.DataFrame) -> "DataFrameGroupBy[Any, Any]":
    visits = occupations[~occupations["standing"]]
    return visits.sort_values("utc", kind="stable").groupby("loop", sort=False)
