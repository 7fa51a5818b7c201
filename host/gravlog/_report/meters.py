"""Meters against each other, at the stations that they share."""

import pandas as pd

from gravlog._report.marks import QUIET_UGAL, UGAL_PER_MGAL, Figure, Trace, marker
from gravlog._report.style import hover, plain, short


def comparison_figure(comparison: pd.DataFrame) -> Figure | None:
    """Differences against gravity: a slope is a difference of scale, a wave a periodic error."""
    if comparison.empty:
        return None
    traces = []
    pairs = comparison.sort_values("gravity_mgal").groupby(["reference", "meter"])
    for number, ((reference, meter), own) in enumerate(pairs):
        name = f"{short(str(meter))} less {short(str(reference))}"
        traces += _traces(own, name, marker(number, 7 if len(own) < 100 else 5))
    layout = {
        "xaxis": {"title": {"text": "Relative gravity of the station (mGal)"}, "zeroline": False},
        "yaxis": {
            "title": {"text": "Difference (µGal)"},
            "autorangeoptions": {"include": [-QUIET_UGAL, QUIET_UGAL]},
        },
        "showlegend": True,
        "height": 340,
    }
    return {"data": traces, "layout": layout}


def _traces(own: pd.DataFrame, name: str, style: dict[str, object]) -> list[Trace]:
    ugal, sd_ugal, fitted_ugal = (
        (UGAL_PER_MGAL * own[f"{column}_mgal"]).round(1).tolist()
        for column in ("difference", "sd", "fitted")
    )
    place: Trace = {"type": "scatter", "x": own["gravity_mgal"].round(4).tolist()}
    said = [f"{name}: {y:+z.1f} ± {sd:.1f} µGal" for y, sd in zip(ugal, sd_ugal, strict=True)]
    bars = {"array": sd_ugal, "color": style["color"], "thickness": 1, "width": 0}
    marks = {"mode": "markers", "name": plain(name), "y": ugal, "marker": style, "error_y": bars}
    traces: list[Trace] = [place | marks | hover(own["station"], said)]
    if any(fitted_ugal):
        line = {"color": style["color"], "width": 1.5, "dash": "dash"}
        fitted = {"mode": "lines", "name": "Fitted error", "y": fitted_ugal, "line": line}
        traces.append(place | fitted | {"hoverinfo": "skip"})
    return traces
