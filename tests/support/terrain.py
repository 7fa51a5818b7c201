"""Synthetic DEMs, and a slow sum of all their prisms to check against."""

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine
from scipy import fft
from scipy.special import ellipk

from gravlog._anomalies.options import TerrainOptions
from gravlog._anomalies.terrain.corrections import add_terrain
from gravlog._base.notices import collect_notices

G_RHO = 6.6743e-6 * 2670  # mGal for each metre of attraction
RADIUS_M = 6_371_000.0
LOCAL = "+proj=aeqd +lat_0=46 +lon_0=8 +datum=WGS84"


def terrain(stations, *dems, **options):
    """The table with its corrections, and the codes of the notices."""
    with collect_notices() as notices:
        table = add_terrain(stations, TerrainOptions(dems, **options))
    return table, [notice.code for notice in notices]


def rugged(size, cell_m, slope_deg=28.0, seed=1, lowest_m=200.0):
    """Fractal mountains with a given rms slope, and valleys about 12 km apart."""
    random = np.random.default_rng(seed)
    frequency = np.hypot(fft.fftfreq(size, cell_m)[:, None], fft.rfftfreq(size, cell_m))
    amplitude = (frequency**2 + 12_000.0**-2) ** -1.1
    heights = fft.irfft2(amplitude * np.exp(2j * np.pi * random.random(amplitude.shape)))
    slope = np.sqrt(2 * np.mean(np.diff(heights) ** 2)) / cell_m
    heights *= np.tan(np.radians(slope_deg)) / slope
    return (heights - heights.min() + lowest_m).astype(np.float32)


def centres(size, cell):
    """x and y of the cells of a square grid around (0, 0), with north at the top."""
    axis = (np.arange(size) - (size - 1) / 2) * cell
    return np.meshgrid(axis, -axis)


def write_dem(path, heights, cell, centre=(0.0, 0.0), crs=LOCAL, transform=None, **profile):
    rows, columns = heights.shape
    west, north = centre[0] - columns / 2 * cell, centre[1] + rows / 2 * cell
    profile = {"driver": "GTiff", "count": 1, "dtype": heights.dtype, "crs": crs} | profile
    transform = transform or Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", width=columns, height=rows, transform=transform, **profile) as f:
        f.write(heights, 1)
    return path


def stations_at(x_m, y_m, crs=LOCAL, **columns):
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(list(x_m), list(y_m))
    names = [f"S{number}" for number in range(len(latitude))]
    places = {"station": names, "latitude_deg": latitude, "longitude_deg": longitude}
    return pd.DataFrame(places | columns)


def height_at(heights, cell_m, x_m, y_m):
    rows = np.floor(heights.shape[0] / 2 - np.asarray(y_m) / cell_m).astype(int)
    columns = np.floor(heights.shape[1] / 2 + np.asarray(x_m) / cell_m).astype(int)
    return heights[rows, columns].astype(float)


def plane_mgal(angle_deg, radius_m):
    """The correction for a sloping plane through the station (Hammer 1939)."""
    angle = np.radians(angle_deg)
    return G_RHO * radius_m * (2 * np.pi - 4 * np.cos(angle) * ellipk(np.sin(angle) ** 2))


def all_prisms_mgal(heights, cell_m, x_m, y_m, radius_m):
    """Nagy's formula for every cell whose centre is within the radius, on a curved Earth."""
    east, north = centres(len(heights), cell_m)
    east, north = east - x_m, north - y_m
    within = (np.hypot(east, north) <= radius_m) & ~np.isnan(heights)
    east, north = east[within], north[within]
    foot = -(east**2 + north**2) / (2 * RADIUS_M)
    top = foot + heights[within] - height_at(heights, cell_m, x_m, y_m)
    total = 0.0
    for i in (-1, 1):
        for j in (-1, 1):
            x, y = east + i * cell_m / 2, north + j * cell_m / 2
            for k, z in ((1, np.abs(foot)), (-1, np.abs(top))):
                r = np.sqrt(x * x + y * y + z * z)
                kernel = x * np.log(y + r) + y * np.log(x + r) - z * np.arctan2(x * y, z * r)
                total = total + i * j * k * kernel
    return G_RHO * total.sum()
