"""What the DEMs are asked about each station, and what they answer."""

from dataclasses import dataclass, fields

import numpy as np

from gravlog._base.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Sites:
    """The stations."""

    lonlat_deg: Floats  # (2, stations)
    height_m: Floats  # as surveyed, above sea level; NaN if unknown
    inner_radius_m: Floats  # to which field notes stand for the DEM; 0 without them
    post_m: Floats  # how far the station is above the ground

    def picked(self, some: Integers) -> "Sites":
        """Some of the stations."""
        return Sites(*(getattr(self, field.name)[..., some] for field in fields(self)))


class Effects:
    """For each station. The first two are NaN where it has no height to work from."""

    def __init__(self, count: int) -> None:
        self.ground_m = np.full(count, np.nan)  # the DEM's surface at the station
        self.level_m = np.full(count, np.nan)  # where the station was put
        self.on_sea = np.zeros(count, dtype=bool)
        self.rock_m = np.zeros(count)  # the correction for rock, divided by Gρ
        self.water_m = np.zeros(count)  # the same for sea water, which is to be subtracted
        self.compensation_mgal = np.zeros(count)
        self.missing_m2 = np.zeros(count)  # ground within the radius that has no height
        self.doubt_m = np.zeros(count)  # the most that it could add to rock_m
        self.gap_m = np.full(count, np.inf)  # how far the nearest of it is
        self.gap_is_void = np.zeros(count, dtype=bool)  # whether that is inside a raster
        self.stops_short = np.zeros(count, dtype=bool)

    def fill(self, members: Integers, part: "Effects") -> None:
        """Take over the effects of a group of the stations."""
        for name, values in vars(part).items():
            getattr(self, name)[members] = values
