"""A map's frame: its grid and geographic coordinates, its scale bar and its north arrow."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gravlog._base.arrays import Floats
from gravlog._maps.figures.sheet import GREY, INK, length_text, length_unit
from gravlog._maps.grids import round_down
from gravlog._maps.plane import Plane

_TICK_IN = 1.1  # between the coordinates' labels
_SCALE_PARTS = 4


def draw_frame(axes: Axes, plane: Plane, size_in: Floats) -> None:
    """Label the grid at the bottom and the left, and degrees at the top and the right."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    unit, unit_m = length_unit(max(east - west, north - south))
    counts = np.maximum(size_in / _TICK_IN, 2).round().astype(int)
    for axis, name, count in zip(
        (axes.xaxis, axes.yaxis), ("Easting", "Northing"), counts, strict=True
    ):
        axis.set_major_locator(MaxNLocator(count + 1, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / unit_m:.10g}"))
        axis.set_label_text(f"{name} ({unit})")
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")

    eastings, northings = np.linspace(west, east, 50), np.linspace(south, north, 50)
    top, right = axes.secondary_xaxis("top"), axes.secondary_yaxis("right")
    longitudes = np.unwrap(plane.lonlat_deg(eastings, np.full(50, north))[0], period=360)
    top.set_ticks(*_degree_ticks(eastings, longitudes, counts[0], "EW"))
    latitudes = plane.lonlat_deg(np.full(50, east), northings)[1]
    right.set_ticks(*_degree_ticks(northings, latitudes, counts[1], "NS"), rotation=90, va="center")
    for side in (top, right):
        side.tick_params(labelsize=7.5, labelcolor=GREY)


def _degree_ticks(
    places_m: Floats, angles_deg: Floats, count: int, letters: str
) -> tuple[list[float], list[str]]:
    steps = np.diff(angles_deg)
    if not ((steps > 0).all() or (steps < 0).all()):  # near a pole
        return [], []
    order = np.argsort(angles_deg)
    low, high = angles_deg.min(), angles_deg.max()
    ticks = np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
    decimals = max(-int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-6)), 0)
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    signed = (ticks + 180) % 360 - 180
    labels = [f"{abs(angle):.{decimals}f}° {letters[int(angle < 0)]}" for angle in signed]
    return np.interp(ticks, angles_deg[order], places_m[order]).tolist(), labels


def draw_scale(strip: Axes, width_m: float, width_in: float) -> None:
    """A scale bar and a north arrow, in a strip as wide as the map."""
    strip.set(xlim=(0, width_m), ylim=(0, 1))
    strip.set_axis_off()
    length_m = round_down(width_m * min(0.6, 2.6 / width_in), (1, 2, 4))
    part_m = length_m / _SCALE_PARTS
    strip.broken_barh(
        [(part * part_m, part_m) for part in range(_SCALE_PARTS)],
        (0.55, 0.16),
        facecolors=[INK, "white"],
        edgecolor=INK,
        linewidth=0.6,
        clip_on=False,
    )
    for at_m in (0, length_m / 2, length_m):
        strip.text(at_m, 0.42, length_text(at_m) if at_m else "0", ha="center", va="top", size=7.5)
    strip.annotate(
        "Grid north",
        (width_m * (1 - 0.3 / width_in), 1.2),
        (width_m * (1 - 0.3 / width_in), 0.42),
        ha="center",
        va="top",
        size=7.5,
        annotation_clip=False,
        arrowprops={"arrowstyle": "-|>", "color": INK, "linewidth": 0.9},
    )
