"""Simulated data for the tutorial: 24 stations over a buried dense body, and three field days.

python three_days.py stations     writes stations.csv
python three_days.py 1            reads plan.csv, and writes that day's readings to day1.csv
"""

import sys

import numpy as np
import pandas as pd

import gravlog

BASE_MGAL = 980_480.0
METRES_PER_DEGREE = 111_200.0
LATITUDE_DEG, LONGITUDE_DEG = 46.0, 8.0
WRONG_NAME_AT = (2, 4)  # the day, and the visit that is booked under the wrong name


def stations() -> pd.DataFrame:
    """Positions and true gravity: normal gradients, rock of 2670 kg/m³, and a sphere."""
    random = np.random.default_rng(1)
    east_m, north_m = (axis.ravel() for axis in np.meshgrid(np.arange(6), np.arange(4)))
    east_m, north_m = (500.0 * axis + random.uniform(-90, 90, 24) for axis in (east_m, north_m))
    height_m = (600 + 35 * np.sin(east_m / 700) + 25 * np.cos(north_m / 500)).round(2)
    depth_m = height_m + 100
    distance_m = np.sqrt((east_m - 1400) ** 2 + (north_m - 800) ** 2 + depth_m**2)
    mgal = 6.674e-6 * 2e11 * depth_m / distance_m**3 - 0.1966 * height_m + 0.000813 * north_m
    east_deg = east_m / METRES_PER_DEGREE / np.cos(np.radians(LATITUDE_DEG))
    return pd.DataFrame(
        {
            "latitude_deg": (LATITUDE_DEG + north_m / METRES_PER_DEGREE).round(6),
            "longitude_deg": (LONGITUDE_DEG + east_deg).round(6),
            "height_m": height_m,
            "gravity_mgal": BASE_MGAL + mgal - mgal[0],
        },
        index=pd.Index(["BASE", *(f"S{number:02d}" for number in range(1, 24))], name="station"),
    )


def field_book(day: int) -> pd.DataFrame:
    """Three readings at each stop of the plan, with tide, drift and a few µGal of noise."""
    random = np.random.default_rng(day)
    route = pd.read_csv("plan.csv").query(f"day == {day}")["station"].tolist()
    places = stations().loc[route]
    if day == WRONG_NAME_AT[0]:
        route[WRONG_NAME_AT[1]] = route[WRONG_NAME_AT[1] - 2]
    rows = []
    for visit, (name, place) in enumerate(zip(route, places.itertuples(), strict=True)):
        setup_mgal = random.normal(0, 0.003)
        for minute in range(20 * visit, 20 * visit + 3):
            utc = pd.Timestamp(2026, 6, 14 + day, 7) + pd.Timedelta(minutes=minute)
            tide_mgal = gravlog.tide_mgal(utc, place.latitude_deg, place.longitude_deg)
            drift_mgal = 0.008 * (24 * day + minute / 60)
            mgal = place.gravity_mgal - 976_000 - tide_mgal + drift_mgal + setup_mgal
            rows.append((name, utc.isoformat(), round(mgal + random.normal(0, 0.002), 3)))
    return pd.DataFrame(rows, columns=["station", "utc", "reading_mgal"])


if __name__ == "__main__":
    if sys.argv[1] == "stations":
        stations().drop(columns="gravity_mgal").to_csv("stations.csv")
    else:
        field_book(int(sys.argv[1])).to_csv(f"day{sys.argv[1]}.csv", index=False)
