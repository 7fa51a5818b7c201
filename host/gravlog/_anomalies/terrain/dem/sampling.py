"""The values of rasters at points, for profiles, shaded relief and geoid heights."""

from collections.abc import Sequence

import numpy as np

from gravlog._anomalies.terrain.dem.rasters import Raster, Reader, first_holding, reading
from gravlog._base.arrays import Floats, Integers

_TILE_CELLS = 1024
_LEAST_WEIGHT = 0.5  # of the four cells around a point, the share that must have values


def values_at(rasters: Sequence[Raster], lonlat_deg: Floats) -> Floats:
    """Bilinear values at points (2, n), from the first raster that has one there; else NaN."""
    values = np.full(lonlat_deg.shape[1], np.nan)
    with reading() as reader:
        for raster in rasters:
            wanted = np.flatnonzero(np.isnan(values))
            if wanted.size:
                wanted = wanted[first_holding([raster], lonlat_deg[:, wanted]) == 0]
            if wanted.size:
                values[wanted] = _bilinear(reader, raster, lonlat_deg[:, wanted])
    return values


def _bilinear(reader: Reader, raster: Raster, lonlat_deg: Floats) -> Floats:
    cells = raster.grid.to_cells(lonlat_deg) - 0.5
    first = np.floor(cells).astype(np.intp)
    steps = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])[:, :, None]
    weights = np.abs(1 - steps - (cells - first)[:, None]).prod(axis=0)
    columns, rows = first[:, None] + steps
    width, height = raster.size
    if np.isclose(abs(raster.grid.matrix[0, 0]) * width, raster.grid.projection.period):
        columns %= width  # the raster goes round the Earth
    corners = _cells(reader, raster, rows.clip(0, height - 1), columns.clip(0, width - 1))
    known = (weights * ~np.isnan(corners)).sum(axis=0)
    return np.asarray(
        np.nansum(weights * corners, axis=0) / np.where(known < _LEAST_WEIGHT, np.nan, known)
    )


def _cells(reader: Reader, raster: Raster, rows: Integers, columns: Integers) -> Floats:
    """Read tile by tile, so that a wide, fine raster is never in memory whole."""
    values = np.empty(rows.shape)
    tiles = rows // _TILE_CELLS * raster.size[0] + columns // _TILE_CELLS
    for tile in np.unique(tiles):
        here = tiles == tile
        row, column = rows[here], columns[here]
        top, left = int(row.min()), int(column.min())
        window = reader.read(raster, (top, int(row.max()) + 1), (left, int(column.max()) + 1))
        values[here] = window[row - top, column - left]
    return values
