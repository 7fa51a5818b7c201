"""Occupations as marks on a plot: each names its station and time, and opens its readings."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gravlog._report.style import PALETTE, SYMBOLS, hover, time_text
from gravlog._tables import flags

Trace = dict[str, Any]
Figure = dict[str, Any]

UGAL_PER_MGAL = 1000.0
# Less than this is the meter's noise (Gettings, A.6.3.1), and must not fill a plot.
QUIET_UGAL = 10.0
_DATE_FORMATS = [
    {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%d %b"},
    {"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%d %b"},
    {"dtickrange": [86_400_000, None], "value": "%d %b\n%Y"},
]
TIME_AXIS = {"type": "date", "tickformatstops": _DATE_FORMATS, "tickangle": 0}


def labelled(occupations: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """The occupations with what the plots need.

    `time` is for the axis, `when` and `which` for the label. `repeated` says that something
    checks the occupation: another of its station, or the given value of a second base.
    `standing` marks the inside of a static series, which takes no part but has no fault.
    """
    meter, used = occupations["meter"], flags.is_kept(occupations)
    own = stations.set_index("station").reindex(occupations["station"]).set_axis(occupations.index)
    known = own["is_base"].eq(True) & (stations["is_base"].sum() > 1)
    return occupations.assign(
        time=time_text(occupations["utc"], ""),
        when=time_text(occupations["utc"]),
        which="Occupation "
        + occupations["occupation"].astype(str)
        + (", meter " + meter).where(meter != "", ""),
        meter_number=pd.factorize(meter)[0],
        calibration_mgal=occupations["scale_mgal"] + occupations["screw_mgal"],
        used=used,
        standing=occupations["flag"] == flags.INSIDE_STATIC,
        repeated=used & (known | (used.groupby(occupations["station"]).transform("sum") > 1)),
        station_mgal=own["gravity_mgal"],
    )


def marks(rows: pd.DataFrame, y: ArrayLike, quantity: str = "", **style: object) -> Trace:
    """One mark for each row of `labelled`. With a `quantity`, `y` is that quantity in µGal."""
    values = np.round(np.asarray(y, dtype=float), 1)
    if quantity:
        said = [f"{quantity} {value:+z.1f} µGal" for value in values]
    else:
        said = [f"Left out: {flag}" if flag else "" for flag in rows["flag"].tolist()]
    return {
        "type": "scatter",
        "mode": "markers",
        "x": rows["time"].tolist(),
        "y": values.tolist(),
        "customdata": rows["occupation"].tolist(),
        **hover(rows["station"], rows["when"], rows["which"], said),
        **style,
    }


def marker(number: int, size: float = 8) -> dict[str, object]:
    """The nth kind of mark. Shape differs as well as colour, for printing in grey."""
    return {
        "color": PALETTE[number % len(PALETTE)],
        "symbol": SYMBOLS[number % len(SYMBOLS)],
        "size": size,
    }


def over_time(traces: list[Trace], title: str, **layout: object) -> Figure:
    """A figure of µGal against time."""
    axis = {
        "title": {"text": f"{title} (µGal)"},
        "autorangeoptions": {"include": [-QUIET_UGAL, QUIET_UGAL]},
    }
    return {"data": traces, "layout": {"xaxis": TIME_AXIS, "yaxis": axis, "height": 300} | layout}
