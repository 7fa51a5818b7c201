"""The anomalies along a line of stations, above the ground's heights."""

from typing import Any

import pandas as pd

from gravlog._report.marks import Figure, Trace
from gravlog._report.quantities import button_row, known_quantities, said
from gravlog._report.style import BLUE, FAINT, GREY, hover, time_text

_KILOMETRES_FROM_M = 4000


def profile_figure(stations: pd.DataFrame) -> Figure | None:
    """The profile of stations that have `along_m`, or None if they have no gravity."""
    rows = stations.sort_values("along_m")
    known = {name: words for name, words in known_quantities(rows).items() if words[1] == "mGal"}
    if not known:
        return None
    unit, metres = ("km", 1000) if rows["along_m"].max() > _KILOMETRES_FROM_M else ("m", 1)
    rows = rows.assign(x=rows["along_m"].round(1) / metres)
    curves = [_curve(rows, column, *words) for column, words in known.items()]
    titles = ["{} ({})".format(*words) for words in known.values()]
    buttons: list[dict[str, object]] = [
        {
            "label": name,
            "method": "update",
            "args": [
                {"visible": [other is curve for other in curves]},
                {"yaxis.title.text": title},
                list(range(len(curves))),
            ],
        }
        for curve, title, (name, _) in zip(curves, titles, known.values(), strict=True)
    ]
    traces = [curve | {"visible": curve is curves[0]} for curve in curves]
    layout: dict[str, Any] = {
        "xaxis": {"title": {"text": f"Distance along the line ({unit})"}, "zeroline": False},
        "yaxis": {"title": {"text": titles[0]}, "zeroline": False},
        "height": 460,
        "showlegend": False,
        "margin": {"t": 44},
        "updatemenus": button_row(buttons),
    }
    if len(heights := rows.dropna(subset="height_m")):
        traces.append(_ground(heights))
        low, high = heights["height_m"].min(), heights["height_m"].max()
        room = max(0.15 * (high - low), 1.0)
        layout["xaxis"] |= {"anchor": "y2"}
        layout["yaxis"] |= {"domain": [0.32, 1]}
        layout["yaxis2"] = {
            "title": {"text": "Height (m)"},
            "domain": [0, 0.26],
            "range": [low - room, high + room],
            "nticks": 4,
            "zeroline": False,
        }
    return {"data": traces, "layout": layout}


def _marks(rows: pd.DataFrame, column: str, name: str, unit: str) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": rows["x"].tolist(),
        "y": rows[column].round(4).tolist(),
        "customdata": rows["last_occupation"].tolist(),
        **hover(rows["station"], time_text(rows["utc"]), said(rows[column], name, unit)),
    }


def _curve(stations: pd.DataFrame, column: str, name: str, unit: str) -> Trace:
    """An anomaly has its own error if the heights' errors are known; else it has gravity's."""
    rows = stations.dropna(subset=column)
    sd_mgal = rows.get(column.replace("_mgal", "_sd_mgal"), rows["sd_mgal"])
    bars = {"array": sd_mgal.fillna(rows["sd_mgal"]).round(4).tolist(), "thickness": 1, "width": 2}
    return _marks(rows, column, name, unit) | {
        "error_y": bars | {"color": GREY},
        "line": {"color": BLUE, "width": 1.5},
        "marker": {"color": BLUE, "size": 6},
    }


def _ground(rows: pd.DataFrame) -> Trace:
    look = {"line": {"color": GREY, "width": 1.5}, "marker": {"color": GREY, "size": 3}}
    fill = "tozeroy" if rows["height_m"].min() > 0 else "none"
    return _marks(rows, "height_m", "Height", "m") | {
        "yaxis": "y2",
        "fill": fill,
        "fillcolor": FAINT,
        **look,
    }
