"""A loop's drift curve, with its band, its tares, and polynomials for comparison.

Gettings (2011), A.6.1.1. Like his, the curves are computed at the occupations and start at zero.
"""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats, unix_seconds
from gravlog._report.marks import QUIET_UGAL, UGAL_PER_MGAL, Figure, Trace, marks, over_time
from gravlog._report.style import BAND, BLUE, GREEN, INK, ORANGE, PURPLE, RED, hover, time_text

_POLYNOMIALS = {1: (ORANGE, "dash"), 2: (GREEN, "dot"), 3: (PURPLE, "dashdot")}


def drift_figure(used: pd.DataFrame, tares: pd.DataFrame) -> Figure:
    """The plot for one loop's occupations that took part, in order of time."""
    tare_ugal = -UGAL_PER_MGAL * used["tare_mgal"]
    curve_ugal = tare_ugal - UGAL_PER_MGAL * used["drift_mgal"]
    traces = [_band(used, curve_ugal)] if (used["drift_sd_mgal"] > 0).any() else []
    traces += _polynomials(used, curve_ugal, tare_ugal)
    traces.append(
        marks(
            used,
            curve_ugal,
            "Drift",
            name="Drift used",
            mode="lines+markers",
            marker={"size": 4},
            line={"color": BLUE, "width": 2.5},
            legendrank=1,
        )
    )
    repeats = used[used["repeated"]]
    if len(repeats):
        seen_ugal = curve_ugal[repeats.index] + UGAL_PER_MGAL * repeats["residual_mgal"]
        style = {"color": INK, "symbol": "circle-open", "size": 7}
        traces.append(marks(repeats, seen_ugal, "Seen", name="Repeats", marker=style, legendrank=3))
    figure = over_time(traces, "Drift", showlegend=True)
    _add_tares(figure, used, curve_ugal, tares)
    return figure


def polynomial_drift_mgal(used: pd.DataFrame, degree: int) -> Floats | None:
    """Drift d(t) = Σ aₖ tᵏ, k = 1 … degree, at each occupation; None if the repeats cannot fix it.

    Weighted least squares on value = station + d(t), with t from the loop's start and the
    applied tares taken out. Taking off each station's weighted mean eliminates the stations.
    """
    seconds = unix_seconds(used["utc"])
    seconds = seconds - seconds[0]
    powers = (seconds[:, None] / max(seconds[-1], 1.0)) ** np.arange(1, degree + 1)
    value = (used["value_mgal"] + used["calibration_mgal"] + used["tare_mgal"]).to_numpy()
    weight = np.maximum(used["noise_mgal"].fillna(1.0).to_numpy(), 1e-6)[:, None] ** -2.0
    station = pd.factorize(used["station"])[0]
    columns = np.column_stack([powers, value, np.ones(len(used))])
    sums = np.zeros((station.max() + 1, degree + 2))
    np.add.at(sums, station, weight * columns)
    centred = (columns - (sums / sums[:, -1:])[station]) * np.sqrt(weight / weight.max())
    if np.linalg.matrix_rank(centred[:, :degree], tol=1e-9) < degree:
        return None
    return np.asarray(powers @ np.linalg.lstsq(centred[:, :degree], centred[:, degree])[0])


def _polynomials(used: pd.DataFrame, curve_ugal: pd.Series, tare_ugal: pd.Series) -> list[Trace]:
    """One that the repeats barely fix would swing far and flatten the rest, so it starts off."""
    seen_ugal = curve_ugal + UGAL_PER_MGAL * used["residual_mgal"]
    reach_ugal = 2 * max(np.ptp(seen_ugal), QUIET_UGAL)
    traces = []
    for degree, (colour, dash) in _POLYNOMIALS.items():
        fitted_mgal = polynomial_drift_mgal(used, degree)
        if fitted_mgal is not None:
            y = tare_ugal + UGAL_PER_MGAL * fitted_mgal
            visible = "legendonly" if (y - curve_ugal).abs().max() > reach_ugal else True
            line = {"color": colour, "dash": dash, "width": 1.5}
            traces.append(
                _line(used["time"], y, name=f"Degree {degree}", line=line, visible=visible)
            )
    return traces


def _line(time: pd.Series, y: pd.Series, **style: object) -> Trace:
    place = {"x": time.tolist(), "y": y.round(1).tolist()}
    return {"type": "scatter", "mode": "lines", "hoverinfo": "skip", **place, **style}


def _band(used: pd.DataFrame, curve_ugal: pd.Series) -> Trace:
    half_ugal = 2 * UGAL_PER_MGAL * used["drift_sd_mgal"].fillna(0.0)
    return _line(
        pd.concat([used["time"], used["time"].iloc[::-1]]),
        pd.concat([curve_ugal + half_ugal, (curve_ugal - half_ugal).iloc[::-1]]),
        name="±2 SD",
        fill="toself",
        fillcolor=BAND,
        line={"width": 0},
        legendrank=2,
    )


def _add_tares(
    figure: Figure, used: pd.DataFrame, curve_ugal: pd.Series, tares: pd.DataFrame
) -> None:
    """A star on the curve at each tare, in a strip over the time in which it may have come."""
    if tares.empty:
        return
    seconds, tare_s = unix_seconds(used["utc"]), unix_seconds(tares["utc"])
    after = np.searchsorted(seconds, tare_s)
    names = np.array(["the start", *used["station"], "the end"], dtype=object)
    sizes = [
        f"{size * UGAL_PER_MGAL:+.1f} µGal, {source}, {'' if applied else 'not '}applied"
        for size, source, applied in zip(
            tares["size_mgal"], tares["source"], tares["applied"], strict=True
        )
    ]
    between = "Tare between " + names[after] + " and " + names[after + 1]
    figure["data"].append(
        {
            "type": "scatter",
            "mode": "markers",
            "name": "Tare",
            "x": time_text(tares["utc"], "").tolist(),
            "y": np.interp(tare_s, seconds, curve_ugal).round(1).tolist(),
            "marker": {"color": RED, "symbol": "star", "size": 14},
            "legendrank": 4,
            **hover(between, time_text(tares["utc"]), sizes),
        }
    )
    strip = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    look = {"fillcolor": RED, "opacity": 0.12, "line": {"width": 0}}
    ends = zip(
        time_text(tares["earliest_utc"], ""), time_text(tares["latest_utc"], ""), strict=True
    )
    figure["layout"]["shapes"] = [{"x0": x0, "x1": x1, **strip, **look} for x0, x1 in ends if x0]
