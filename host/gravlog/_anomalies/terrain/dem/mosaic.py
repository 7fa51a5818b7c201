"""Several rasters as one surface on a working grid: the finest wherever it has a value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gravlog._anomalies.terrain.dem.boxes import Box
from gravlog._anomalies.terrain.dem.lattices import Lattice
from gravlog._anomalies.terrain.dem.rasters import Raster, Reader, Singles, typical_side
from gravlog._base.arrays import Booleans, Floats

_MESH = 33  # points on a side at which coordinates are transformed; the rest are interpolated
_MESH_ERROR_CELLS = 0.05


@dataclass(frozen=True, eq=False)
class _Placed:
    """A raster on the working grid. A global one lies there twice at its own seam."""

    raster: Raster
    grid: Lattice  # the raster's, continuous over the region
    edges: Floats  # of its footprint, as Box.cells
    level: int  # the coarsest whose blocks are no larger than its cells


class Mosaic:
    """Rasters, in order of preference, within a region of a working grid."""

    def __init__(
        self,
        rasters: Sequence[Raster],
        grid: Lattice,
        region: Box,
        reader: Reader,
        voids_are_sea: bool = False,
    ) -> None:
        self._voids_are_sea = voids_are_sea
        self._grid = grid
        self._reader = reader
        self._placed = list(_place(rasters, grid, region))
        self._edges = np.array([placed.edges for placed in self._placed]).reshape(-1, 4)

    def finest_level(self, box: Box) -> int | None:
        """The level that shows all the detail in a box, or None if no raster reaches it."""
        return min((placed.level for placed in self._meeting(box)), default=None)

    def values(self, box: Box) -> Singles:
        """The value of the cell at the centre of each block of a box, or NaN.

        DEMs of the land give the sea as exactly 0, so a coarser raster's sea floor shows through.
        """
        values = np.full(box.shape, np.nan, dtype=np.float32)
        outlined = np.zeros(box.shape, dtype=bool)
        for placed in self._meeting(box):
            missing, awash = np.isnan(values), values == 0
            if missing.any() or awash.any():
                sampled, within = self._sampled(placed, box)
                outlined |= within
                np.copyto(values, sampled, where=missing | (awash & (sampled < 0)))
        if self._voids_are_sea:
            values[outlined & np.isnan(values)] = 0
        return values

    def _meeting(self, box: Box) -> list[_Placed]:
        return [self._placed[index] for index in np.flatnonzero(box.meets(self._edges))]

    def _sampled(self, placed: _Placed, box: Box) -> tuple[Singles, Booleans]:
        """A raster's values, and which blocks are within its outline."""
        columns, rows = self._source_cells(placed.grid, box)
        good_columns = (columns >= 0) & (columns < placed.raster.size[0])
        good_rows = (rows >= 0) & (rows < placed.raster.size[1])
        good = good_columns & good_rows
        if not good.any():
            return np.full(box.shape, np.nan, dtype=np.float32), good
        if columns.shape == box.shape:
            good_columns = good_rows = good
        spans, indices = [], []
        for cells, usable in ((rows, good_rows), (columns, good_columns)):
            first, last = int(cells[usable].min()), int(cells[usable].max())
            spans.append((first, last + 1))
            indices.append(np.where(usable, cells, first).astype(np.intp) - first)
        window = self._reader.read(placed.raster, *spans)
        if columns.shape == box.shape:
            picked = window[indices[0], indices[1]]
        else:
            picked = window[indices[0][:, 0]].take(indices[1][0], axis=1)
        return np.where(good, picked, np.float32(np.nan)), good

    def _source_cells(self, source: Lattice, box: Box) -> tuple[Floats, Floats]:
        """Where the blocks' centres lie in a raster, as arrays that broadcast to the box."""
        grid = self._grid
        columns: Floats = np.arange(box.column + 0.5, box.end_column, dtype=float) * 2.0**box.level
        rows: Floats = np.arange(box.row + 0.5, box.end_row, dtype=float) * 2.0**box.level
        upright = not any(m[0, 1] or m[1, 0] for m in (source.matrix, grid.matrix))
        if source.projection is grid.projection and upright:
            across = source.cells_of_xy(grid.to_xy(np.stack([columns, 0 * columns])))[0]
            down = source.cells_of_xy(grid.to_xy(np.stack([0 * rows, rows])))[1]
            return across[None, :], down[:, None]

        def exact(at_columns: Floats, at_rows: Floats) -> Floats:
            return source.to_cells(grid.to_lonlat_deg(np.stack(np.meshgrid(at_columns, at_rows))))

        mesh = exact(*(np.linspace(axis[0], axis[-1], _MESH) for axis in (columns, rows)))
        bend = max(np.abs(np.diff(mesh, 2, axis=axis)).max() for axis in (1, 2))
        if bend / 8 < _MESH_ERROR_CELLS:
            across, down = _linear(rows.size) @ mesh @ _linear(columns.size).T
        else:  # a pole, or the edge of a projection
            across, down = exact(columns, rows)
        return across, down


def _linear(count: int) -> Floats:
    """The matrix that interpolates from the mesh to `count` evenly spaced points."""
    apart = np.linspace(0, _MESH - 1, count)[:, None] - np.arange(_MESH)
    return np.asarray(np.maximum(1 - np.abs(apart), 0))


def _mesh(edges: Floats) -> Floats:
    return np.stack(np.meshgrid(*np.linspace(edges[:2], edges[2:], _MESH).T))


def _edges(points: Floats) -> Floats:
    """The rectangle around a mesh, with room for what bulges between its points."""
    flat = points.reshape(2, -1)
    low, high = np.fmin.reduce(flat, axis=1), np.fmax.reduce(flat, axis=1)
    return np.concatenate([low, high]) + np.outer([-1, 1], (high - low) / (_MESH - 1)).ravel()


def _place(rasters: Sequence[Raster], grid: Lattice, region: Box) -> Iterator[_Placed]:
    mesh_deg = grid.to_lonlat_deg(_mesh(region.cells))
    centre_deg = mesh_deg[:, _MESH // 2, _MESH // 2]
    xy = {system: system.to_xy(mesh_deg) for system in {r.grid.projection for r in rasters}}
    for raster in rasters:
        for turns in (-1, 0, 1) if raster.grid.projection.period else (0,):
            source = raster.grid.centred(centre_deg, turns)
            wanted = _edges(source.cells_of_xy(xy[source.projection]))
            part = np.clip(wanted, 0, np.tile(raster.size, 2))
            if not (part[2:] > part[:2]).all():
                continue
            edges = _edges(grid.to_cells(source.to_lonlat_deg(_mesh(part))))
            middle = (part[:2] + part[2:])[:, None] / 2 + np.eye(2, 3, 1)
            steps = grid.to_cells(source.to_lonlat_deg(middle))
            side = typical_side(np.hypot(*(steps[:, 1:] - steps[:, :1])))
            if region.meets(edges[None])[0] and side > 0:
                yield _Placed(raster, source, edges, math.floor(math.log2(side) + 0.02))
