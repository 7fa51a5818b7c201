"""Excess mass by Gauss' theorem (Gettings 2011, section 3.3.1)."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import binary_erosion
from scipy.spatial import KDTree

from gravlog._base.arrays import Floats
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._maps.grids import Grid, make_grid, points_of, read_gridded
from gravlog._maps.observations import campaigns_of, split_errors
from gravlog._maps.options import GridOptions
from gravlog._monitoring.point_mass import PointMass, fit_point_mass
from gravlog._monitoring.slab import SHEET_MGAL_PER_KG_M2
from gravlog._tables.verdicts import marked, verdict_of

_MOST_BEYOND = 0.1  # share of the mass that may lie off the grid without a warning
_MOST_AT_EDGE = 0.2  # share of the peak
_EDGE_SIGMAS = 3


def excess_mass(
    path: Path, options: GridOptions, read: ReadOptions = DEFAULT_READ_OPTIONS
) -> pd.DataFrame:
    """M = Σ g ΔA / 2πG over each campaign's grid, with gains and losses apart.

    The theorem holds for a whole level plane above all the mass, and a grid is only part of one.
    Where a single point mass explains the stations, `total_kg` is that mass, whose field is
    summed over the whole plane, plus the sum of what it leaves on the grid. Stable stations help to
    shape the grid but do not widen it: far-flung ones would add much area, and so much noise.
    """
    table, column = read_gridded(path, options, read)
    campaigns = campaigns_of(table, options.campaign, path).values()
    masses = pd.DataFrame([_campaign_mass(rows, column, options) for rows in campaigns])
    return marked(masses, verdict_of(pd.concat(campaigns)))


def _campaign_mass(rows: pd.DataFrame, column: str, options: GridOptions) -> dict[str, object]:
    grid = make_grid(rows, column, options, outline=(rows["held"] != "stable").to_numpy())
    points, values_mgal = points_of(rows, grid.plane), rows["value_mgal"].to_numpy(float)
    own, common_mgal = split_errors(rows)
    own_mgal = own.fillna(grid.sources.misfit_mgal).to_numpy()
    cell_m2 = grid.spacing_m**2
    masses_kg = grid.values_mgal[~np.isnan(grid.values_mgal)] * cell_m2 / SHEET_MGAL_PER_KG_M2
    kg_per_mgal = _station_areas_m2(points, grid) / SHEET_MGAL_PER_KG_M2
    own_kg = np.linalg.norm(kg_per_mgal * own_mgal)
    figures = {
        "gain_kg": masses_kg[masses_kg > 0].sum(),
        "loss_kg": masses_kg[masses_kg < 0].sum(),
        "net_kg": masses_kg.sum(),
        "sd_kg": np.hypot(own_kg, kg_per_mgal.sum() * common_mgal),
        "gain_area_m2": (masses_kg > 0).sum() * cell_m2,
        "loss_area_m2": (masses_kg < 0).sum() * cell_m2,
        "total_kg": np.nan,
        "total_sd_kg": np.nan,
    }
    point = (
        fit_point_mass(points, values_mgal, own_mgal, common_mgal) if own.notna().all() else None
    )
    if point is not None:
        figures["total_kg"] = point.mass_kg + kg_per_mgal @ (values_mgal - point.field_mgal(points))
        figures["total_sd_kg"] = np.hypot(point.sd_kg, own_kg)
    _note_running_off(grid, point, float(np.median(own_mgal)), common_mgal)
    return {"campaign": grid.campaign} | {name: float(f"{x:.4g}") for name, x in figures.items()}


def _station_areas_m2(points_m: Floats, grid: Grid) -> Floats:
    """How much of the grid is nearest to each station."""
    nearest = KDTree(points_m[:, :2]).query(grid.cells_m()[:, :2])[1]
    return np.bincount(nearest, minlength=len(points_m)).astype(float) * grid.spacing_m**2


def _note_running_off(
    grid: Grid, point: PointMass | None, own_mgal: float, common_mgal: float
) -> None:
    known = ~np.isnan(grid.values_mgal)
    size_mgal = np.abs(grid.values_mgal)
    edge_mgal = size_mgal[known & ~binary_erosion(known)]
    noise_mgal = np.hypot(own_mgal, common_mgal)
    peak_mgal = np.nanmax(size_mgal)
    remedy = "Gains, losses and their net count only what is on the grid: "
    if point is not None:
        on_grid_mgal = (point.field_mgal(grid.cells_m()) - point.offset_mgal).sum()
        beyond = 1 - on_grid_mgal * grid.spacing_m**2 / SHEET_MGAL_PER_KG_M2 / point.mass_kg
        runs_off = beyond > _MOST_BEYOND
        depth_m = grid.height_m - point.place_m[2]
        how = f"a point mass {depth_m:.0f} m down fits, and {beyond:.0%} of its field lies beyond"
        remedy += "total_kg includes the rest."
    else:
        # A field that falls off as 1/r³ from the edge has twice the edge's mean times the area.
        beyond_mgal = 2 * max(edge_mgal.mean() - noise_mgal, 0)
        runs_off = beyond_mgal > _MOST_BEYOND * np.nanmean(size_mgal) or edge_mgal.max() > max(
            _MOST_AT_EDGE * peak_mgal, _EDGE_SIGMAS * noise_mgal
        )
        how = f"it reaches {edge_mgal.max():.3f} mGal at the edge, and {peak_mgal:.3f} at its peak"
        remedy += "add stations farther out."
    if runs_off:
        where = f" of {grid.campaign}" if grid.campaign else ""
        notify(Notice("signal-off-grid", f"The signal{where} runs off the grid: {how}.", remedy))
