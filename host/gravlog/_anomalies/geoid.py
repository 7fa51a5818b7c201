"""Geoid heights from a grid, with which heights above sea level and the ellipsoid are converted."""

from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import lonlat_deg, notify_rows, numbers
from gravlog._anomalies.heights import GEOID_LIMITS_M
from gravlog._base.errors import DataError, import_extra

_SAME_M = 0.01


def with_geoid(table: pd.DataFrame, path: Path | None) -> pd.DataFrame:
    """The table with geoid_m from a GTX or GeoTIFF grid, wherever the grid has a value."""
    if path is None:
        return table
    for library in ("rasterio", "pyproj"):
        import_extra(library, "terrain")
    from gravlog._anomalies.terrain.dem.rasters import find_rasters
    from gravlog._anomalies.terrain.dem.sampling import values_at

    places = lonlat_deg(table)
    geoid_m = values_at(find_rasters([path]), places)
    if np.isnan(geoid_m).all() and not np.isnan(places[1]).all():
        raise DataError(
            "This geoid grid has no value at any station.",
            "Check that it covers the survey, and that the stations have their longitudes.",
            path,
        )
    if (outside := (geoid_m < GEOID_LIMITS_M[0]) | (geoid_m > GEOID_LIMITS_M[1])).any():
        raise DataError(
            f"This grid gives {geoid_m[outside][0]:.0f} m: no geoid is so far from the ellipsoid.",
            "Give --geoid a grid of geoid heights in metres, and a DEM to --dem.",
            path,
        )
    own_m = numbers(table, "geoid_m")
    finding = f"The table's geoid_m is replaced by that of {path.name}"
    notify_rows(table, np.abs(own_m - geoid_m) > _SAME_M, "geoid-replaced", finding, "", "note")
    return table.assign(geoid_m=np.where(np.isnan(geoid_m), own_m, geoid_m))
