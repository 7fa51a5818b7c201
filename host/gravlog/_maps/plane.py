"""Map coordinates for a survey: its UTM zone, or the polar projection beyond UTM's reach."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError, import_extra
from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import listed

_WIDEST_RADIUS_M = 600_000.0  # where UTM's scale is 1 % off
_UPS_NORTH, _UPS_SOUTH, _UTM_NORTH, _UTM_SOUTH = 32661, 32761, 32600, 32700


@dataclass(frozen=True)
class Plane:
    """A projection, by its EPSG code."""

    epsg: int

    @classmethod
    def around(cls, table: pd.DataFrame) -> "Plane":
        """The projection that suits the middle of a table's positions."""
        x, y, z = np.median(sphere_points_m(table["latitude_deg"], table["longitude_deg"]), axis=0)
        latitude_deg = np.degrees(np.arctan2(z, np.hypot(x, y)))
        if not -80 <= latitude_deg <= 84:
            return cls(_UPS_NORTH if latitude_deg > 0 else _UPS_SOUTH)
        zone = int((np.degrees(np.arctan2(y, x)) + 180) // 6) % 60 + 1
        return cls(zone + (_UTM_NORTH if latitude_deg >= 0 else _UTM_SOUTH))

    @property
    def name(self) -> str:
        return str(import_extra("pyproj", "monitoring").CRS(self.epsg).name)

    def lonlat_deg(self, east_m: Floats, north_m: Floats) -> Floats:
        """Undo `project`: longitudes and latitudes, as (2, points)."""
        return np.array(_transformer(self.epsg).transform(east_m, north_m, direction="INVERSE"))

    def project(self, table: pd.DataFrame) -> tuple[Floats, Floats]:
        """Easting and northing in metres."""
        east, north = _transformer(self.epsg).transform(
            table["longitude_deg"].to_numpy(float), table["latitude_deg"].to_numpy(float)
        )
        return np.asarray(east), np.asarray(north)


@cache
def _transformer(epsg: int) -> Any:
    return import_extra("pyproj", "monitoring").Transformer.from_crs(4326, epsg, always_xy=True)


def check_together(*tables: pd.DataFrame) -> None:
    """Refuse positions that no one flat map can hold: nearly always a wrong sign."""
    table = pd.concat(tables)
    points = sphere_points_m(table["latitude_deg"], table["longitude_deg"])
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    far = table[np.linalg.norm(points - middle, axis=1) > _WIDEST_RADIUS_M]
    if len(far):
        names = far["station"].dropna().unique() if "station" in far else []
        first = far.iloc[0]
        where = listed(names) or f"{first['latitude_deg']:g}, {first['longitude_deg']:g}"
        raise DataError(
            f"Some positions are over {_WIDEST_RADIUS_M / 1000:.0f} km from the rest: {where}.",
            "Check their signs (north and east are positive), or take the survey in parts.",
        )
