"""Block moments at every level, made in one pass over the rasters.

Fine levels are kept only in patches around the stations. One level, the overview, is kept for the
whole region; it decides what is sea, and the levels above it are made from it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gravlog._anomalies.terrain.dem import moments
from gravlog._anomalies.terrain.dem.boxes import Box
from gravlog._anomalies.terrain.dem.moments import FLOOR, LAND_FIELDS, SEA_FIELDS
from gravlog._anomalies.terrain.dem.mosaic import Mosaic
from gravlog._anomalies.terrain.dem.rasters import Singles
from gravlog._anomalies.terrain.dem.windows import Window, Windows
from gravlog._base.arrays import Booleans, Integers

_TILE_BLOCKS = 512
_OVERVIEW_BLOCKS = 2_000_000


@dataclass(eq=False)
class Patch:
    """The moments of a box."""

    box: Box
    values: Singles

    @classmethod
    def empty(cls, box: Box) -> "Patch":
        """A patch with no heights yet."""
        return cls(box, np.zeros((SEA_FIELDS, *box.shape), np.float32))

    def halved(self) -> "Patch":
        """The same ground at the next level."""
        return Patch(self.box.at_level(self.box.level + 1), moments.halved(self.values))


def kept_blocks(windows: Windows) -> int:
    """How many blocks the patches of a group of stations would hold."""
    fine = windows.rings[: _overview_box(windows).level]
    return sum(math.prod(box.shape) for window in fine for box in window.patches()[0])


class Pyramid:
    """Fill it with `add` and `pool` for each of its `tiles`, then `finish` it."""

    def __init__(self, windows: Windows, heights: Mosaic, sea_mask: Mosaic | None) -> None:
        self._windows, self._heights, self._sea_mask = windows, heights, sea_mask
        self.overview = Patch.empty(_overview_box(windows))
        self._patches: list[list[Patch]] = []  # by level
        self._patch_of: list[Integers] = []  # by level, for each station
        for window in windows.rings[: self.overview.box.level]:
            boxes, which = window.patches()
            self._patches.append([Patch.empty(box) for box in boxes])
            self._patch_of.append(which)
        self._patches.append([self.overview])
        self._edges = [np.array([p.box.cells for p in patches]) for patches in self._patches]

    def tiles(self) -> list[Box]:
        """Squares that cover the rasters, each as fine as its rasters and patches need."""
        whole, side = self.overview.box, _TILE_BLOCKS
        tiles = [
            tile
            for row in range(whole.row // side * side, whole.end_row, side)
            for column in range(whole.column // side * side, whole.end_column, side)
            for tile in self._split(_tile(whole.level, column, row))
        ]
        # In rows, which is the order in which most files are stored.
        return sorted(tiles, key=lambda tile: (tile.cells[1], tile.cells[0]))

    def add(self, tile: Box) -> Patch | None:
        """Read a tile into the patches. Tiles do not overlap, so threads may add them at once.

        A tile smaller than a block of the overview is handed back, to be given to `pool`.
        """
        is_sea = None if self._sea_mask is None else self._sea_mask.values(tile)
        piece = Patch(tile, moments.of_cells(self._heights.values(tile), is_sea))
        while True:
            for patch, common in self._overlaps(piece.box):
                target = patch.values[common.within(patch.box)]
                target[: len(piece.values)] = piece.values[common.within(piece.box)]
            if piece.box.level == self.overview.box.level:
                return None
            if piece.box.shape == (1, 1):
                return piece
            piece = piece.halved()

    def pool(self, piece: Patch) -> None:
        """Count one block into the larger blocks of which it is a part."""
        values = np.zeros((SEA_FIELDS, 1, 1), np.float32)
        values[: len(piece.values)] = piece.values
        piece = Patch(piece.box, values)
        while piece.box.level < self.overview.box.level:
            piece = piece.halved()
            for patch, common in self._overlaps(piece.box):
                target = patch.values[common.within(patch.box)]
                target[:] = moments.pooled(target, piece.values)

    def finish(self, is_sea: Booleans) -> None:
        """Drain the blocks of the overview that are not sea, and make the levels above it."""
        for patch in (patch for patches in self._patches for patch in patches):
            if not is_sea.any():
                patch.values = patch.values[:LAND_FIELDS]
                continue
            box, whole = patch.box, self.overview.box
            rows = (np.arange(box.row, box.end_row) >> (whole.level - box.level)) - whole.row
            columns = np.arange(box.column, box.end_column) >> (whole.level - box.level)
            patch.values[FLOOR:] *= is_sea[np.ix_(rows, columns - whole.column)]
        while len(self._patches) < len(self._windows.rings):
            self._patches.append([self._patches[-1][0].halved()])

    def blocks(self, window: Window, stations: Integers) -> Singles:
        """The moments in some stations' windows, as (fields, stations, rows, columns)."""
        patches = self._patches[window.level]
        width, length = window.size.tolist()
        parts = []
        for station in stations:
            patch = patches[self._patch_of[window.level][station] if len(patches) > 1 else 0]
            column, row = window.starts[:, station] - (patch.box.column, patch.box.row)
            parts.append(patch.values[:, row : row + length, column : column + width])
        blocks = np.stack(parts, axis=1)
        return blocks if blocks[FLOOR:].any() else blocks[:LAND_FIELDS]

    def _split(self, tile: Box) -> Iterator[Box]:
        finest = self._heights.finest_level(tile)
        if finest is None or not tile.meets(self._edges[-1]).any():
            return
        finer_patches = self._edges[: max(tile.level, 0)]
        if finest >= tile.level and not any(tile.meets(edges).any() for edges in finer_patches):
            yield tile
            return
        for row in (2 * tile.row, 2 * tile.row + _TILE_BLOCKS):
            for column in (2 * tile.column, 2 * tile.column + _TILE_BLOCKS):
                yield from self._split(_tile(tile.level - 1, column, row))

    def _overlaps(self, box: Box) -> Iterator[tuple[Patch, Box]]:
        if box.level >= 0:
            for index in np.flatnonzero(box.meets(self._edges[box.level])):
                patch = self._patches[box.level][index]
                yield patch, patch.box.common(box)


def _tile(level: int, column: int, row: int) -> Box:
    return Box(level, column, row, column + _TILE_BLOCKS, row + _TILE_BLOCKS)


def _overview_box(windows: Windows) -> Box:
    box = windows.region
    while box.level > 0 and 4 * math.prod(box.shape) <= _OVERVIEW_BLOCKS:
        box = box.at_level(box.level - 1)
    return box
