"""The heights of the ground from DEMs, for shaded relief and for a profile's topography."""

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import lonlat_deg
from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError, import_extra
from gravlog._maps.options import FigureOptions


def ground_m(options: FigureOptions, stations: pd.DataFrame, at_deg: Floats) -> Floats:
    """Heights at longitudes and latitudes (2, n); NaN where no DEM has one."""
    for library in ("rasterio", "pyproj"):
        import_extra(library, "maps")
    from gravlog._anomalies.terrain.dem.sampling import values_at
    from gravlog._anomalies.terrain.dem.units import find_dems

    surveyed_m = stations["height_m"].to_numpy(float)
    dems = find_dems(options.dems, options.dem_unit, lonlat_deg(stations), surveyed_m)
    heights_m = values_at(dems, at_deg)
    if np.isnan(heights_m).all():
        raise DataError(
            "The DEM has no heights where the stations are.",
            "Check the signs of latitude and longitude, or give another --dem.",
            options.dems[0],
        )
    return heights_m
