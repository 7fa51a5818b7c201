"""A loop's repeated stations: before and after drift correction, and the time that they span.

Gettings (2011), A.6.1.2 to A.6.1.4. A station keeps its colour and shape in all three plots.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._base.arrays import unix_seconds
from gravlog._report.marks import (
    QUIET_UGAL,
    UGAL_PER_MGAL,
    Figure,
    Trace,
    marker,
    marks,
    over_time,
)
from gravlog._report.style import GREY, PALETTE, RED, SYMBOLS, plain, short

_KINDS = len(PALETTE) * len(SYMBOLS)
_MOST_NAMES = 15
_MOST_NAMED_ROWS = 36
_ROW_PX = 15


@dataclass(frozen=True)
class Strings:
    """Each station's change since its first occupation, and the rms of those changes."""

    figure: Figure
    rms_ugal: float


def repeated(loop: pd.DataFrame) -> pd.DataFrame:
    """Occupations of the stations used more than once, by station, which `string` numbers."""
    used = loop[loop["used"]]
    rows = used[used["station"].duplicated(keep=False)]
    return rows.assign(string=pd.factorize(rows["station"])[0]).sort_values("string", kind="stable")


def strings(repeats: pd.DataFrame, value_mgal: pd.Series) -> Strings:
    """Connect the occupations of each station, starting from zero."""
    change = UGAL_PER_MGAL * (value_mgal - value_mgal.groupby(repeats["string"]).transform("first"))
    traces = [*_lines(repeats, change, "Change"), _names(repeats, change)]
    figure = over_time(traces, "Change since first visit", showlegend=False)
    return Strings(figure, float(np.sqrt((change[repeats["string"].duplicated()] ** 2).mean())))


def spans(loop: pd.DataFrame, repeats: pd.DataFrame) -> Figure:
    """One row for each repeated station, one for all the others, and one for what was left out."""
    traces = _lines(repeats, repeats["string"], "")
    names = [plain(short(name)) for name in repeats["station"].unique()]
    ticks = dict(list(enumerate(names))[:: len(names) // _MOST_NAMED_ROWS + 1])
    others = loop.drop(repeats.index)
    row = len(names)
    for rows, name, style in (
        (others[others["used"]], "once", {"color": GREY, "size": 6}),
        (others[~others["used"]], "left out", {"color": RED, "size": 8, "symbol": "x"}),
    ):
        if len(rows):
            traces.append(marks(rows, np.full(len(rows), row), marker=style))
            ticks[row] = f"<i>{name}</i>"
            row += 1
    axis = {
        "tickvals": list(ticks),
        "ticktext": list(ticks.values()),
        "range": [row - 0.4, -0.6],
        "zeroline": False,
    }
    height = max(300, 70 + _ROW_PX * len(ticks))
    layout = {"yaxis": axis, "showlegend": False, "height": height}
    return {"data": traces, "layout": layout}


def _lines(repeats: pd.DataFrame, y: pd.Series, quantity: str) -> list[Trace]:
    """A trace for each kind of mark, with a gap in its line between stations."""
    whole, string = marks(repeats, y, quantity, mode="lines+markers"), repeats["string"].to_numpy()
    traces = []
    for kind in np.unique(string % _KINDS):
        rows = np.flatnonzero(string % _KINDS == kind)
        places = np.insert(rows, np.flatnonzero(np.diff(string[rows])) + 1, -1).tolist()
        points = {
            name: [values[place] if place >= 0 else None for place in places]
            for name, values in whole.items()
            if isinstance(values, list)
        }
        style = marker(kind, size=8 if len(repeats) < 80 else 5)
        line = {"color": style["color"], "width": 1.5}
        traces.append(whole | points | {"marker": style, "line": line})
    return traces


def _names(repeats: pd.DataFrame, change_ugal: pd.Series) -> Trace:
    """Names at the ends of the strings that leave the noise, where no other mark is in the way."""
    names = repeats["station"].map(lambda name: f"  {short(name, 10)}")
    seconds, ugal = unix_seconds(repeats["utc"]), change_ugal.to_numpy()
    letter_s, line_ugal = np.ptp(seconds) / 55, max(np.ptp(ugal), 2 * QUIET_UGAL) / 22
    strays = change_ugal.abs().groupby(repeats["string"]).transform("max") > QUIET_UGAL
    ends = np.flatnonzero(strays & ~repeats["string"].duplicated(keep="last"))
    free: list[int] = []
    for end in sorted(ends, key=lambda row: -abs(ugal[row]))[:_MOST_NAMES]:
        ahead = (seconds - seconds[end]) / letter_s
        in_the_way = (ahead > 0) & (ahead < len(names.iloc[end]) + 1)
        if not (in_the_way & (np.abs(ugal - ugal[end]) < line_ugal)).any():
            free.append(int(end))
    return {
        "type": "scatter",
        "mode": "text",
        "x": repeats["time"].iloc[free].tolist(),
        "y": ugal[free].round(1).tolist(),
        "text": [plain(name) for name in names.iloc[free]],
        "textposition": "middle right",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
