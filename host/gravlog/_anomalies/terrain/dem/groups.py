"""Groups of stations that can share a working grid and a pyramid of bounded size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gravlog._anomalies.terrain.dem.lattices import Lattice, circles_deg, local_grid
from gravlog._anomalies.terrain.dem.pyramid import kept_blocks
from gravlog._anomalies.terrain.dem.rasters import Raster, first_holding
from gravlog._anomalies.terrain.dem.windows import Windows
from gravlog._base.arrays import Floats, Integers
from gravlog._base.geometry import sphere_points_m

_WIDEST_M = 250_000.0
_MOST_BLOCKS = 35_000_000  # of 20 bytes
_MOST_OBLONG = 4.0  # cells of longitude and latitude at 75°
_MOST_SKEW = 0.02  # the cosine of a cell's corner
_MOST_STRETCH = 0.25


@dataclass(frozen=True, eq=False)
class Group:
    """Neighbouring stations, on the grid of the finest raster under them."""

    members: Integers  # indices in the whole survey
    grid: Lattice
    cells: Floats  # (2, members)
    windows: Windows


def station_groups(rasters: Sequence[Raster], lonlat_deg: Floats, radius_m: float) -> list[Group]:
    """Split the stations (2, n) that lie on some raster."""
    holders = first_holding(rasters, lonlat_deg)
    lattices: list[int] = []
    for index in np.unique(holders[holders >= 0]):
        alike = [i for i in lattices if rasters[i].grid.shares_lattice(rasters[index].grid)]
        if alike:
            holders[holders == index] = alike[0]
        else:
            lattices.append(index)
    return [
        group
        for index in lattices
        for group in _split(rasters[index], np.flatnonzero(holders == index), lonlat_deg, radius_m)
    ]


def _split(
    raster: Raster, members: Integers, lonlat_deg: Floats, radius_m: float
) -> Iterator[Group]:
    points_m = sphere_points_m(*lonlat_deg[::-1, members])
    spans_m = np.ptp(points_m, axis=0)
    if spans_m.max() <= _WIDEST_M:
        group = _group(raster, members, lonlat_deg[:, members], radius_m)
        if kept_blocks(group.windows) <= _MOST_BLOCKS:
            yield group
            return
    along_m = points_m[:, spans_m.argmax()]
    first = along_m < along_m.min() + spans_m.max() / 2
    for half in (first, ~first):
        yield from _split(raster, members[half], lonlat_deg, radius_m)


def _group(raster: Raster, members: Integers, lonlat_deg: Floats, radius_m: float) -> Group:
    """Use the raster's own cells where they are near enough to rectangles; else resample."""
    native = raster.grid.centred(lonlat_deg[:, 0])
    for grid in (native, local_grid(lonlat_deg[:, 0], raster.cell_m / 2)):
        cells = grid.to_cells(lonlat_deg)
        outermost = np.concatenate([cells.argmin(axis=1), cells.argmax(axis=1)])
        circles = grid.to_cells(circles_deg(lonlat_deg[:, outermost], radius_m, 64))
        reach_cells = 1.01 * np.abs(circles - cells[:, outermost, None]).max(axis=(1, 2))
        if _is_regular(grid, cells[:, outermost], circles, reach_cells / radius_m):
            break
    cell_m = grid.cell_m(cells[:, outermost]).mean(axis=1)
    return Group(members, grid, cells, Windows.around(cells, reach_cells, cell_m))


def _is_regular(grid: Lattice, cells: Floats, circles: Floats, cells_per_m: Floats) -> bool:
    sides = grid.offsets_m(cells, np.eye(2))
    width_m, length_m = sides_m = np.hypot(*sides).T
    skew = (sides[..., 0] * sides[..., 1]).sum(axis=0) / (width_m * length_m)
    on_circles_m = grid.cell_m(circles.reshape(2, -1)).reshape(circles.shape)
    return bool(
        (np.abs(skew) < _MOST_SKEW).all()
        and sides_m.max() < _MOST_OBLONG * sides_m.min()
        and (
            np.abs(on_circles_m / sides_m[:, :, None] - 1) < _MOST_STRETCH
        ).all()  # far from a pole
        and (cells_per_m[:, None] * sides_m < 1 + _MOST_STRETCH).all()  # no seam in reach
    )
