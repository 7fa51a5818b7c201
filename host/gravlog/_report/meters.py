"""Meters against each other, at the stations that they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._report.marks import QUIET_UGAL, UGAL_PER_MGAL, Figure, Trace, marker
from gravlog._report.style import hover, plain, short


@dataclass(frozen=True)
class MeterComparison:
    """`table` has a row for each meter but the reference."""

    figure: Figure
    table: pd.DataFrame


def meter_comparison(comparison: pd.DataFrame) -> MeterComparison | None:
    """Differences against gravity: a slope is a difference of scale, a wave a periodic error."""
    if comparison.empty:
        return None
    traces, rows = [], []
    pairs = comparison.sort_values("gravity_mgal").groupby(["reference", "meter"])
    for number, ((reference, meter), own) in enumerate(pairs):
        name = f"{short(str(meter))} less {short(str(reference))}"
        traces += _traces(own, name, marker(number, 7 if len(own) < 100 else 5))
        left_mgal = own["difference_mgal"] - own["fitted_mgal"]
        rows.append(
            {
                "meter": meter,
                "reference": reference,
                "stations": len(own),
                "rms_ugal": _rms_ugal(own["difference_mgal"]),
                "largest_ugal": UGAL_PER_MGAL * own["difference_mgal"].abs().max(),
                "expected_ugal": _rms_ugal(own["sd_mgal"]),
                "left_ugal": _rms_ugal(left_mgal) if own["fitted_mgal"].any() else np.nan,
            }
        )
    layout = {
        "xaxis": {"title": {"text": "Relative gravity of the station (mGal)"}, "zeroline": False},
        "yaxis": {
            "title": {"text": "Difference (µGal)"},
            "autorangeoptions": {"include": [-QUIET_UGAL, QUIET_UGAL]},
        },
        "showlegend": True,
        "height": 340,
    }
    return MeterComparison({"data": traces, "layout": layout}, pd.DataFrame(rows))


def _traces(own: pd.DataFrame, name: str, style: dict[str, object]) -> list[Trace]:
    ugal, sd_ugal, fitted_ugal = (
        (UGAL_PER_MGAL * own[f"{column}_mgal"]).round(1).tolist()
        for column in ("difference", "sd", "fitted")
    )
    place = {"type": "scatter", "x": own["gravity_mgal"].round(4).tolist()}
    said = [f"{name}: {y:+z.1f} ± {sd:.1f} µGal" for y, sd in zip(ugal, sd_ugal, strict=True)]
    bars = {"array": sd_ugal, "color": style["color"], "thickness": 1, "width": 0}
    marks = {"mode": "markers", "name": plain(name), "y": ugal, "marker": style, "error_y": bars}
    traces = [place | marks | hover(own["station"], said)]
    if any(fitted_ugal):
        line = {"color": style["color"], "width": 1.5, "dash": "dash"}
        fitted = {"mode": "lines", "name": "Fitted error", "y": fitted_ugal, "line": line}
        traces.append(place | fitted | {"hoverinfo": "skip"})
    return traces


def _rms_ugal(values_mgal: pd.Series) -> float:
    return float(UGAL_PER_MGAL * np.sqrt((values_mgal**2).mean()))
