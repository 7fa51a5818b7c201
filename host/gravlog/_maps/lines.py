"""A line on a flat map, straight or with corners, and where points lie along it."""

from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Line:
    """`corners_m` has rows of east and north, the two ends included."""

    corners_m: Floats

    @property
    def corners_along_m(self) -> Floats:
        lengths_m = np.linalg.norm(np.diff(self.corners_m, axis=0), axis=1)
        return np.concatenate([[0.0], np.cumsum(lengths_m)])

    @property
    def length_m(self) -> float:
        return float(self.corners_along_m[-1])

    def eastward(self) -> "Line":
        """The same line from its western end; or from its southern, if it runs nearly north."""
        east_m, north_m = self.corners_m[-1] - self.corners_m[0]
        forward_m = east_m if abs(east_m) > 0.2 * abs(north_m) else north_m
        return self if forward_m >= 0 else Line(self.corners_m[::-1])

    def locate_m(self, points_m: Floats) -> tuple[Floats, Floats]:
        """How far along the line each point lies, and how far to its left. The ends run on."""
        starts_m = self.corners_along_m
        lengths_m = np.diff(starts_m)
        ahead = np.diff(self.corners_m, axis=0) / lengths_m[:, None]
        apart_m = points_m[:, None] - self.corners_m[:-1]
        forward_m = (apart_m * ahead).sum(axis=2)
        left_m = apart_m[..., 1] * ahead[:, 0] - apart_m[..., 0] * ahead[:, 1]
        nearest = np.hypot(forward_m - np.clip(forward_m, 0, lengths_m), left_m).argmin(axis=1)
        forward_m, left_m = (
            part[np.arange(len(points_m)), nearest] for part in (forward_m, left_m)
        )
        least_m = np.where(nearest == 0, -np.inf, 0)
        most_m = np.where(nearest == len(lengths_m) - 1, np.inf, lengths_m[nearest])
        within_m = np.clip(forward_m, least_m, most_m)
        off_m = np.copysign(np.hypot(forward_m - within_m, left_m), left_m)
        return starts_m[nearest] + within_m, off_m

    def points_m(self, along_m: Floats) -> Floats:
        """Rows of east and north at distances along the line."""
        return np.column_stack(
            [np.interp(along_m, self.corners_along_m, axis) for axis in self.corners_m.T]
        )


def simplified(path_m: Floats, tolerance_m: float) -> Floats:
    """The few corners that keep a path within a tolerance, by Douglas and Peucker's rule."""
    off_m = np.abs(Line(path_m[[0, -1]]).locate_m(path_m)[1])
    worst = int(off_m.argmax())
    if off_m[worst] <= tolerance_m:
        return path_m[[0, -1]]
    before = simplified(path_m[: worst + 1], tolerance_m)
    return np.concatenate([before[:-1], simplified(path_m[worst:], tolerance_m)])
