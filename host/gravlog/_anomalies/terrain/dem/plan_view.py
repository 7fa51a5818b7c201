"""Where the blocks of a window lie around each station, in true metres."""

from dataclasses import dataclass

import numpy as np

from gravlog._anomalies.terrain.dem.lattices import Lattice
from gravlog._anomalies.terrain.dem.rasters import Singles
from gravlog._anomalies.terrain.dem.windows import Window
from gravlog._base.arrays import Booleans, Floats, Integers

_NODES = np.polynomial.chebyshev.chebpts1(4)
_STEPS = np.stack(np.meshgrid(_NODES, _NODES)).reshape(2, -1)
# From values at the nodes to the coefficients of 1, t, t² and t³, and to the slopes at the nodes.
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
_SLOPES = np.array([[0, 1, 2 * t, 3 * t * t] for t in _NODES]) @ _FIT


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of some stations' windows, as (stations, rows, columns)."""

    distance_m2: Singles
    area_m2: Singles


class PlanView:
    """A window's geometry: exact geodesics at 4 × 4 points, and bicubic in between."""

    def __init__(self, grid: Lattice, cells: Floats, window: Window) -> None:
        self._window = window
        self._blocks = cells / 2**window.level
        half = window.size / 2
        steps = _STEPS * half[:, None] * 2**window.level
        nodes_m = grid.offsets_m(cells, steps).reshape(2, -1, 4, 4)
        across, down = nodes_m @ _SLOPES.T / half[0], _SLOPES @ nodes_m / half[1]
        area_m2 = np.abs(across[0] * down[1] - across[1] * down[0])
        self._terms = (_FIT @ np.stack([*nodes_m, area_m2]) @ _FIT.T).astype(np.float32)
        middles_m = np.stack([across, down]) @ _FIT[0] @ _FIT[0]
        self.sides_m: Floats = np.hypot(middles_m[:, 0], middles_m[:, 1])  # at each station

    def blocks(self, stations: Integers) -> Blocks:
        """The squared distance to the centre of each block, and its area."""
        columns, rows = (self._powers(axis, stations) for axis in (0, 1))
        east, north, area = rows @ self._terms[:, stations] @ columns.transpose(0, 2, 1)
        # Never zero, even for the block under the station.
        return Blocks(east * east + north * north + np.float32(1e-6), area)

    def _powers(self, axis: int, stations: Integers) -> Singles:
        size = self._window.size[axis]
        first = self._window.starts[axis, stations] + 0.5 - self._blocks[axis, stations]
        t = ((first[:, None] + np.arange(size)) / (size / 2)).astype(np.float32)
        return np.stack([np.ones_like(t), t, t * t, t * t * t], axis=-1)


def outside_hole(window: Window, hole: Window, stations: Integers) -> Booleans:
    """Which blocks of some stations' windows count at this level."""
    offsets = hole.starts[:, stations] - window.starts[:, stations]
    columns, rows = (np.arange(window.size[axis]) - offsets[axis, :, None] for axis in (0, 1))
    beside = (columns < 0) | (columns >= hole.size[0])
    return np.asarray(beside[:, None, :] | ((rows < 0) | (rows >= hole.size[1]))[:, :, None])
