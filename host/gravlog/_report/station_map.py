"""A map of stations, ties and anomalies. It is a plain plot, since there are no tiles offline."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gravlog._maps.shape import survey_shape
from gravlog._report.contours import grid_axes, surface
from gravlog._report.marks import Figure, Trace
from gravlog._report.profile import profile_figure
from gravlog._report.quantities import button_row, known_quantities, said
from gravlog._report.style import GREY, INK, RED, SEQUENTIAL, hover, short, time_text

_MOST_TIES_OVER_CONTOURS = 60


@dataclass(frozen=True)
class StationMap:
    """`far` gives the distance in km of each station that lies outside the frame."""

    figure: Figure
    profile: Figure | None
    has_contours: bool
    centre: str
    far: dict[str, float]
    unplaced: list[str]


def station_map(stations: pd.DataFrame, occupations: pd.DataFrame) -> StationMap | None:
    """The map of the report's station table, or None if no station has a position.

    Stations along a line get a profile too, and those that cover an area get contours.
    """
    has_place = stations[["latitude_deg", "longitude_deg"]].notna().all(axis=1)
    placed = stations[has_place]
    if placed.empty:
        return None
    shape = survey_shape(placed["latitude_deg"], placed["longitude_deg"])
    distance_m = np.hypot(shape.east_m, shape.north_m)
    reach_m = distance_m[~shape.is_far].max()
    unit, metres = ("km", 1000.0) if reach_m > 2000 else ("m", 1.0)
    placed = placed.assign(
        x=shape.east_m.round(2) / metres, y=shape.north_m.round(2) / metres, along_m=shape.along_m
    )
    is_framed = distance_m <= reach_m  # a stray beside a line is on the map, not in the profile
    near, surveyed = placed[is_framed], placed[~shape.is_far]
    margin = max(0.1 * reach_m, 2.0) / metres
    coloured, buttons = _coloured(near, surveyed if shape.kind == "area" else None)
    ties = _ties(near, occupations)
    if len(coloured) > 1 and len(ties["x"]) > 3 * _MOST_TIES_OVER_CONTOURS:
        ties["visible"] = "legendonly"
    layout = {
        "xaxis": _axis(near["x"], margin, f"East ({unit})"),
        "yaxis": _axis(near["y"], margin, f"North ({unit})") | {"scaleanchor": "x"},
        "height": 600,
        "showlegend": True,
        "legend": {"y": 0, "yref": "container"},
        "margin": {"t": 44},
        "updatemenus": button_row(buttons),
    }
    return StationMap(
        {"data": [ties, *coloured, *_rings(near)], "layout": layout},
        profile_figure(surveyed) if shape.kind == "line" else None,
        len(coloured) > 1,
        _position(*shape.centre_deg),
        dict(zip(placed["station"][~is_framed], distance_m[~is_framed] / 1000, strict=True)),
        stations["station"][~has_place].tolist(),
    )


def _position(latitude_deg: float, longitude_deg: float) -> str:
    north, east = "NS"[int(latitude_deg < 0)], "EW"[int(longitude_deg < 0)]
    return f"{abs(latitude_deg):.5f}° {north}, {abs(longitude_deg):.5f}° {east}"


def _axis(values: pd.Series, margin: float, title: str) -> dict[str, object]:
    span = [values.min() - margin, values.max() + margin]
    return {"title": {"text": title}, "range": span, "zeroline": False}


def _at(rows: pd.DataFrame, **style: object) -> Trace:
    place = {"x": rows["x"].round(5).tolist(), "y": rows["y"].round(5).tolist()}
    return {"type": "scatter", "mode": "markers", "hoverinfo": "skip", **place, **style}


def _coloured(
    placed: pd.DataFrame, contoured: pd.DataFrame | None
) -> tuple[list[Trace], list[dict[str, object]]]:
    """The stations, any contours, and the buttons that choose what their colours show."""
    known = known_quantities(placed)
    dots = _dots(placed, known)
    if not known:
        return [dots], []
    traces = [dots]
    colourings = [_colouring(placed[column], *words) for column, words in known.items()]
    if contoured is not None:
        x, y = grid_axes(contoured)
        for column, colouring in zip(known, colourings, strict=True):
            is_field = column != "sd_ugal"
            values = surface(contoured, column, x, y) if is_field else np.full((2, 2), np.nan)
            colouring["z"] = [values.round(3).tolist()]
        traces.append(_contours(x.round(5).tolist(), y.round(5).tolist(), colourings[0]))
    first = colourings[0]
    title = {"text": first["marker.colorbar.title.text"], "side": "right"}
    dots["marker"] |= {
        "color": first["marker.color"][0],
        "colorscale": SEQUENTIAL,
        "colorbar": {"title": title, "thickness": 14, "exponentformat": "none"},
    }
    places = list(range(1, len(traces) + 1))  # after the ties
    return traces, [
        {"label": name, "method": "restyle", "args": [colouring, places]}
        for (name, _), colouring in zip(known.values(), colourings, strict=True)
    ]


def _colouring(values: pd.Series, name: str, unit: str) -> dict[str, Any]:
    return {
        "marker.color": [values.round(4).tolist()],
        "marker.colorbar.title.text": f"{name} ({unit})",
        "zmin": values.min(),
        "zmax": values.max(),
    }


def _contours(x: list[float], y: list[float], colouring: dict[str, Any]) -> Trace:
    """In the stations' own scale of colours, but paler, so that the stations stand out."""
    return {
        "type": "contour",
        "x": x,
        "y": y,
        "z": colouring["z"][0],
        "zmin": colouring["zmin"],
        "zmax": colouring["zmax"],
        "colorscale": SEQUENTIAL,
        "showscale": False,
        "opacity": 0.7,
        "ncontours": 16,
        "contours": {"showlabels": True, "labelfont": {"size": 10, "color": INK}},
        "line": {"color": INK, "width": 0.5},
        "hoverinfo": "skip",
    }


def _dots(placed: pd.DataFrame, known: dict[str, tuple[str, str]]) -> Trace:
    size = 12 if len(placed) <= 60 else 8 if len(placed) <= 1000 else 4
    style = {"size": size, "color": GREY, "line": {"width": 0.5, "color": INK}}
    positions = map(_position, placed["latitude_deg"], placed["longitude_deg"])
    values = [said(placed[column], *words) for column, words in known.items()]
    dots = _at(placed, marker=style, showlegend=False)
    dots |= hover(placed["station"], time_text(placed["utc"]), positions, *values)
    dots["customdata"] = placed["last_occupation"].tolist()
    dots["meta"] = {  # for map_names.js
        "names": [short(name) for name in placed["station"]],
        "notable": (placed["is_base"] | (placed["reason"] != "")).astype(int).tolist(),
    }
    return dots


def _ties(placed: pd.DataFrame, occupations: pd.DataFrame) -> Trace:
    """One line for each pair of stations that followed one another in a loop."""
    used = occupations[occupations["used"]]
    here = pd.Series(pd.Index(placed["station"]).get_indexer(used["station"]), index=used.index)
    last = here.groupby(used["loop"]).shift(fill_value=-1)
    pairs = np.unique(np.sort(np.column_stack([last, here])), axis=0)
    pairs = pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] != pairs[:, 1])]
    # Row -1 does not exist, and so breaks the line.
    ends = np.column_stack([pairs, np.full(len(pairs), -1)]).ravel()
    rows = placed[["x", "y"]].reset_index(drop=True).reindex(ends)
    line = {"color": "#aab2bc", "width": 1 if len(pairs) < 500 else 0.5}
    return _at(rows, name="Ties", mode="lines", line=line)


def _rings(placed: pd.DataFrame) -> list[Trace]:
    kinds = (
        ("Base", placed["is_base"], "square-open", INK),
        ("Reoccupy", placed["reason"] != "", "circle-open", RED),
        ("Untied", placed["datum"] == "untied", "x-thin-open", RED),
    )
    style = {"size": 19 if len(placed) <= 1000 else 10, "line": {"width": 1.5}}
    return [
        _at(placed[chosen], name=name, marker=style | {"symbol": symbol, "color": colour})
        for name, chosen, symbol, colour in kinds
        if chosen.any()
    ]
