"""Rectangles of blocks. A block of level k is 2^k cells on a side; k may be negative."""

from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Box:
    """The blocks of one level from (column, row) to just before (end_column, end_row)."""

    level: int
    column: int
    row: int
    end_column: int
    end_row: int

    @classmethod
    def around(cls, level: int, starts: Integers, size: Integers) -> "Box":
        """The least box that holds windows of one size (2,) at `starts` (2, windows)."""
        return cls(level, *starts.min(axis=1).tolist(), *(starts.max(axis=1) + size).tolist())

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.end_row - self.row, self.end_column - self.column

    @property
    def cells(self) -> Floats:
        """Its four edges, in cells."""
        return np.array([self.column, self.row, self.end_column, self.end_row]) * 2.0**self.level

    def at_level(self, level: int) -> "Box":
        """The least box of another level that holds this one."""
        edges = self.cells / 2.0**level
        whole = np.concatenate([np.floor(edges[:2]), np.ceil(edges[2:])])
        return Box(level, *whole.astype(int).tolist())

    def common(self, other: "Box") -> "Box":
        """What two overlapping boxes of one level share."""
        return Box(
            self.level,
            max(self.column, other.column),
            max(self.row, other.row),
            min(self.end_column, other.end_column),
            min(self.end_row, other.end_row),
        )

    def within(self, outer: "Box") -> tuple[slice, slice, slice]:
        """The index of this box in an array (fields, rows, columns) of an outer one."""
        rows = slice(self.row - outer.row, self.end_row - outer.row)
        return slice(None), rows, slice(self.column - outer.column, self.end_column - outer.column)

    def meets(self, edges: Floats) -> Booleans:
        """Which of some rectangles (n, 4), given as by `cells`, overlap it."""
        own = self.cells
        return np.asarray(((edges[:, :2] < own[2:]) & (edges[:, 2:] > own[:2])).all(axis=1))
