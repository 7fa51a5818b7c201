"""The cells next to each station, as prisms with the station in the middle of one.

On a slope a DEM's flat-topped cells are stairs, and a station beside a step would feel a cliff
that is not there: 0.5 mGal at 25° with 30 m cells. So the cells are laid out afresh around the
station, with bilinear heights. For a station at a cell's centre that changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from gravlog._anomalies.terrain.dem.moments import FLOOR, MEAN, SHARE, has_sea
from gravlog._anomalies.terrain.dem.rasters import Singles
from gravlog._base.arrays import Floats


@dataclass(frozen=True, eq=False)
class NearZone:
    """Prisms that fill the same rectangle as the cells did, as (stations, rows, columns)."""

    x_sides: Floats  # west and east in the first axis, in cells from the station
    y_sides: Floats
    share: Floats
    height_m: Floats
    floor_m: Floats

    @classmethod
    def of(cls, moments: Singles, off_centre: Floats) -> "NearZone":
        """From the cells' moments, and each station's place (2, stations) in the middle one."""
        share = moments[SHARE].astype(np.float64)
        floor_m = moments[FLOOR] if has_sea(moments) else np.zeros_like(share)
        _, rows, columns = share.shape
        around = np.s_[:, rows // 2 - 1 : rows // 2 + 2, columns // 2 - 1 : columns // 2 + 2]
        # Next to the sea or a void, a station keeps the ground of its own cell.
        shifts = off_centre * ((share[around] > 0) & (floor_m[around] == 0)).all(axis=(1, 2))
        x_sides, across = _relaid(columns, off_centre[0], shifts[0])
        y_sides, down = _relaid(rows, off_centre[1], shifts[1])
        sums = np.stack([share, share * moments[MEAN], share * floor_m])
        sums = down @ sums @ across.transpose(0, 2, 1)
        height_m, floor_m = sums[1:] / np.maximum(sums[0], 1e-30)
        return cls(x_sides[:, :, None, :], y_sides[:, :, :, None], sums[0], height_m, floor_m)

    def under_stations(self) -> tuple[Floats, Floats]:
        """The height of the land or the sea's surface (NaN in a void), and of the sea floor."""
        own = np.s_[:, self.share.shape[1] // 2, self.share.shape[2] // 2]
        surface_m = self.height_m[own] - self.floor_m[own]
        return np.where(self.share[own] > 0, surface_m, np.nan), self.floor_m[own]


def _relaid(count: int, off_centre: Floats, shifts: Floats) -> tuple[Floats, Floats]:
    """Along one axis: the new cells' sides, and the matrix that gives their heights."""
    edges = np.arange(count + 1) - 0.5 + shifts[:, None]
    edges[:, 0], edges[:, -1] = -0.5, count - 0.5
    sides = np.stack([edges[:, :-1], edges[:, 1:]])
    middles = np.clip(sides.mean(axis=0), 0, count - 1)
    weights = np.maximum(1 - np.abs(middles[:, :, None] - np.arange(count)), 0)
    return sides - count // 2 - off_centre[:, None], weights
