"""A simulated exploration survey, for the manual's maps. Nothing here was measured.

    python exploration.py    writes survey.txt (a CG-5's), stations.csv and two DEMs

Hills of 2,450 kg/m³ stand on a plain. A dense body lies 350 m under it, in a regional slope.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer

from gravlog._anomalies.standards import STANDARDS
from gravlog._simulator.meters.gravimeter import SimulatedMeter, SimulatedStation, Visit, play

DENSITY_KG_M3, PLAIN_M = 2450.0, 320.0
CRS, MIDDLE_M = "EPSG:32735", 452_000 + 7_214_000j  # places are east + i north
HILLS = [(-900 + 100j, 130, 420), (-300 + 1100j, 70, 330), (1100 - 1000j, 55, 380)]
BODY = [(600 + 100j, 1.5e10), (850 + 350j, 1.3e10), (1100 + 600j, 0.8e10)]
G_MGAL = 6.6743e-6


def relief_m(place):
    """The height of the hills above the plain."""
    return sum(
        rise * np.exp(-(abs(place - top) ** 2) / (2 * width**2)) for top, rise, width in HILLS
    )


def hills_mgal(place):
    """The hills' attraction, summed in rings around a station."""
    edges = np.concatenate([[0], np.geomspace(0.2, 6000, 200)])[:, None]
    around = place + (edges[1:] + edges[:-1]) / 2 * np.exp(2j * np.pi * np.arange(90) / 90)
    top, foot = (
        np.hypot(edges[1:], below) - np.hypot(edges[:-1], below)
        for below in (relief_m(place) - relief_m(around), relief_m(place))
    )
    return 2 * np.pi * G_MGAL * DENSITY_KG_M3 * (top - foot).mean(axis=1).sum()


def network():
    """The base (1), and nine lines of thirteen stations. Station 507 is the seventh of line 5."""
    random = np.random.default_rng(1)
    places = {"1": -150 - 200j}
    for line, stop in np.ndindex(9, 13):
        place = 330 * (stop - 6) + 400j * (line - 4) + complex(*random.normal(0, 30, 2))
        places[f"{line + 1}{stop + 1:02}"] = place
    place = np.array(list(places.values()))
    to_degrees = Transformer.from_crs(CRS, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform((place + MIDDLE_M).real, (place + MIDDLE_M).imag)
    height_m, down_m = PLAIN_M + relief_m(place), 350 + relief_m(place)
    standard = STANDARDS["hinze2005"]
    gravity = standard.normal_mgal(latitude, height_m) + [hills_mgal(one) for one in place]
    gravity += standard.plate_mgal(np.array(PLAIN_M), DENSITY_KG_M3, complete=True)
    gravity += sum(G_MGAL * kg * down_m / np.hypot(abs(place - at), down_m) ** 3 for at, kg in BODY)
    gravity += -32 + 0.0009 * place.real - 0.0006 * place.imag
    columns = {"latitude_deg": latitude, "longitude_deg": longitude, "height_m": height_m}
    return pd.DataFrame(columns | {"gravity_mgal": gravity}, pd.Index(places, name="station"))


def write_dem(name, cell_m, count):
    """A square GeoTIFF about the survey."""
    axis = (np.arange(count) - (count - 1) / 2) * cell_m
    corner = MIDDLE_M + count / 2 * cell_m * (-1 + 1j)
    transform = rasterio.Affine(cell_m, 0, corner.real, 0, -cell_m, corner.imag)
    shape = {"width": count, "height": count, "count": 1, "dtype": "float32"}
    with rasterio.open(name, "w", driver="GTiff", crs=CRS, transform=transform, **shape) as dem:
        dem.write(PLAIN_M + relief_m(axis - 1j * axis[:, None]), 1)


def write_survey(stations):
    """A line a day, with the base before, between and after, and two stations read again."""
    marks = {
        name: SimulatedStation(name, row.gravity_mgal - 975_000, *row.iloc[:3])
        for name, row in stations.iterrows()
    }
    visits = []
    for day in range(9):
        line = [f"{day + 1}{stop:02}" for stop in range(1, 14)]
        order = ["1", *line[:7], line[1], "1", *line[7:], line[8], "1"]
        visits += [
            Visit(marks[name], 86_400 * day + 1500 * at, 480) for at, name in enumerate(order)
        ]
    meter = SimulatedMeter(walk_mgal_per_sqrt_h=0.002, setup_noise_mgal=0.004, seed=1)
    start_unix_s = int(pd.Timestamp("2025-05-05T06:00Z").timestamp())
    Path("survey.txt").write_bytes(play(meter, visits, start_unix_s).text())


if __name__ == "__main__":
    table = network()
    write_survey(table)
    write_dem("dem-near.tif", 20, 600)
    write_dem("dem-far.tif", 2000, 180)
    table["height_m"] += np.random.default_rng(2).normal(0, 0.05, len(table))
    table["gravity_mgal"] = table["gravity_mgal"].where(table.index == "1").round(3)
    table.round({"latitude_deg": 7, "longitude_deg": 7, "height_m": 2}).to_csv("stations.csv")
