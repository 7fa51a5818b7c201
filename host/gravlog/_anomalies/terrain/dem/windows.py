"""The nested windows of blocks that each station sums.

Each level's window fills a hole in the next one's exactly, and has a hole for the level below.
The hole of level 0 is the near zone, which is summed as exact prisms.
"""

import math
from dataclasses import dataclass

import numpy as np

from gravlog._anomalies.terrain.dem.boxes import Box
from gravlog._base.arrays import Floats, Integers

# Errors fall with the square of these, and the cost grows with it.
_HALF_WINDOW_BLOCKS = 48
_HALF_NEAR_CELLS = 5
_PATCH_BLOCKS = 256


@dataclass(frozen=True, eq=False)
class Window:
    """A rectangle of blocks of one level for each station."""

    level: int
    starts: Integers  # (2, stations): column and row
    size: Integers  # (2,)

    def box(self, station: int) -> Box:
        """One station's rectangle."""
        return Box.around(self.level, self.starts[:, [station]], self.size)

    def patches(self) -> tuple[list[Box], Integers]:
        """Boxes that hold the rectangles of neighbouring stations, and each station's box."""
        _, which = np.unique(self.starts // _PATCH_BLOCKS, axis=1, return_inverse=True)
        which = which.ravel()
        order = np.argsort(which, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(which[order])) + 1)
        return [Box.around(self.level, self.starts[:, some], self.size) for some in members], which


@dataclass(frozen=True, eq=False)
class Windows:
    """All the windows of a group of stations."""

    near: Window
    rings: list[Window]  # by level

    @classmethod
    def around(cls, cells: Floats, reach_cells: Floats, cell_m: Floats) -> "Windows":
        """Windows, about square on the ground, that reach so far (2,) from `cells` (2, n)."""
        stretch = cell_m.max() / cell_m
        near_half = np.rint(_HALF_NEAR_CELLS * stretch).astype(np.intp)
        quarter = np.rint(_HALF_WINDOW_BLOCKS / 2 * stretch).astype(np.intp)
        top = max(0, math.ceil(math.log2((reach_cells / (2 * quarter)).max())))
        rings = []
        for level in range(top):
            middles = np.rint(cells / 2 ** (level + 1)).astype(np.intp)
            rings.append(Window(level, 2 * (middles - quarter[:, None]), 4 * quarter))
        last_half = np.maximum(np.ceil(reach_cells / 2**top).astype(np.intp), near_half)
        return cls(_centred(0, cells, near_half), [*rings, _centred(top, cells, last_half)])

    def hole(self, level: int) -> Window:
        """The part of a level's window that finer ones stand for."""
        if level == 0:
            return self.near
        inner = self.rings[level - 1]
        return Window(level, inner.starts // 2, inner.size // 2)

    @property
    def region(self) -> Box:
        """The box of the top level that holds every window."""
        top = self.rings[-1].level
        boxes = [Box.around(w.level, w.starts, w.size).at_level(top) for w in self.rings]
        corners = np.array([[b.column, b.end_column, b.row, b.end_row] for b in boxes])
        return Box.around(top, np.stack([corners[:, :2], corners[:, 2:]]).reshape(2, -1), _NONE)


_NONE = np.zeros(2, dtype=np.intp)


def _centred(level: int, cells: Floats, half: Integers) -> Window:
    return Window(level, np.floor(cells / 2**level).astype(np.intp) - half[:, None], 2 * half + 1)
