"""Colours that colour-blind readers can tell apart, and text that plotly shows as it is."""

import html
from collections.abc import Iterable

import numpy as np
import pandas as pd

# Okabe and Ito's palette, without the yellow, which is lost on white paper.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
)
INK, GREY, FAINT = "#1c2530", "#7b8591", "#e7eaee"
BAND = "rgba(0,114,178,0.16)"

# Red is kept for what is wrong. Five colours and six shapes give thirty different marks.
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon")
SEQUENTIAL = "Viridis"
DIVERGING = ((0.0, BLUE), (0.5, "#f4f4f4"), (1.0, RED))

_AXIS = {
    "gridcolor": FAINT,
    "linecolor": GREY,
    "zerolinecolor": GREY,
    "automargin": True,
    "exponentformat": "none",
    "title": {"standoff": 8, "font": {"size": 12}},
}
PLOT_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Arial, sans-serif", "size": 12, "color": INK},
        "colorway": PALETTE,
        "margin": {"l": 64, "r": 16, "t": 24, "b": 48},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": "white",
            "bordercolor": GREY,
            "font": {"color": INK, "size": 13},
            "align": "left",
        },
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": _AXIS | {"ticks": "outside", "ticklen": 6, "tickcolor": FAINT},
        "yaxis": _AXIS,
    }
}


def plain(text: object) -> str:
    """Text for any label of a figure. plotly reads tags and entities there, but not `&quot;`."""
    return html.escape(str(text), quote=False)


def hover(*lines: Iterable[object]) -> dict[str, object]:
    """A trace's hover labels, from one column for each line. The first is bold; "" is left out.

    Users' text must not go into `hovertemplate`, where "%{x}" would be filled in.
    """
    labels = [
        "<br>".join([f"<b>{plain(first)}</b>", *(plain(line) for line in others if line != "")])
        for first, *others in zip(*map(_listed, lines), strict=True)
    ]
    return {"hovertext": labels, "hoverinfo": "text"}


def _listed(values: Iterable[object]) -> Iterable[object]:
    return values.tolist() if isinstance(values, pd.Series) else values  # quicker than iterating


def time_text(times: pd.Series, suffix: str = " UTC") -> pd.Series:
    """Times to the second, "" for NaT. With no suffix they suit a date axis, in any time zone."""
    stamps = np.datetime_as_string(times.to_numpy("datetime64[s]")).tolist()
    texts = ["" if stamp == "NaT" else stamp.replace("T", " ") + suffix for stamp in stamps]
    return pd.Series(texts, times.index, dtype=str)


def short(text: str, most: int = 18) -> str:
    """Text cut in the middle, so that a long name leaves room for the plot."""
    half = most // 2
    return text if len(text) <= most else f"{text[: half - 1]}…{text[-half:]}"
