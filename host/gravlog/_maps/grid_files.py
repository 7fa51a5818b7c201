"""Grids as netCDF and GeoTIFF."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gravlog._base.errors import UsageError, import_extra
from gravlog._base.output import write_atomically
from gravlog._base.version import __version__
from gravlog._maps.grids import Grid
from gravlog._tables.verdicts import VERDICT


def write_grid(grid: Grid, path: Path) -> None:
    """Write netCDF (.nc) or GeoTIFF (.tif), as the name says."""
    write_atomically(path, encoder_for(path)(grid))


def encoder_for(path: Path) -> Callable[[Grid], bytes]:
    """The format that a file's name asks for."""
    encoders = {".nc": _netcdf, ".grd": _netcdf, ".tif": _geotiff, ".tiff": _geotiff}
    if path.suffix.lower() not in encoders:
        raise UsageError(
            f"The name {path.name} does not say which format to write.",
            "End it in .nc for netCDF, or .tif for GeoTIFF.",
        )
    return encoders[path.suffix.lower()]


def _description(grid: Grid) -> dict[str, str | float]:
    return {
        "source": f"gravlog {__version__}, equivalent sources",
        **({"campaign": grid.campaign} if grid.campaign else {}),
        **({VERDICT: grid.verdict} if grid.verdict else {}),
        "height_m": grid.height_m,
        "source_depth_m": grid.sources.depth_m,
        "damping": grid.sources.damping,
    }


def _netcdf(grid: Grid) -> bytes:
    """Classic netCDF by the CF conventions, from which GDAL takes the projection."""
    verde, pyproj = import_extra("verde", "monitoring"), import_extra("pyproj", "monitoring")
    data = verde.make_xarray_grid((grid.east_m, grid.north_m), grid.values_mgal, grid.name)
    data["crs"] = ((), np.int32(0), pyproj.CRS(grid.plane.epsg).to_cf(wkt_version="WKT1_GDAL"))
    data[grid.name].attrs.update(units="mGal", grid_mapping="crs")
    for name, axis in (("easting", "x"), ("northing", "y")):
        data[name].attrs.update(
            units="m", axis=axis.upper(), standard_name=f"projection_{axis}_coordinate"
        )
        data[name].encoding["_FillValue"] = None
    data.attrs.update(Conventions="CF-1.8", **_description(grid))
    return bytes(data.to_netcdf(engine="scipy"))


def _geotiff(grid: Grid) -> bytes:
    rasterio = import_extra("rasterio", "monitoring")
    size_m = grid.spacing_m
    west_m, top_m = grid.east_m[0] - size_m / 2, grid.north_m[-1] + size_m / 2
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=len(grid.east_m),
            height=len(grid.north_m),
            count=1,
            dtype="float64",
            crs=f"EPSG:{grid.plane.epsg}",
            transform=rasterio.Affine(size_m, 0, west_m, 0, -size_m, top_m),
            nodata=np.nan,
            compress="deflate",
        ) as image:
            image.write(grid.values_mgal[::-1], 1)
            image.descriptions, image.units = (grid.name,), ("mGal",)
            image.update_tags(**_description(grid))
        return bytes(memory.read())
