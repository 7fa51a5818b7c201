"""Simulated field data for the project in docs/how-to/monitoring.md. Nothing here was measured.

    python aquifer.py            writes stations.csv, wells.csv and flows.csv
    python aquifer.py plan.csv   plays the plan on a simulated CG-5: march.txt, june.txt, ...

Water soaks from a pond into an aquifer, and raises its table by H (1 + r²/a²)^(-3/2). Such a
mound, thin and at depth d, attracts exactly as its whole mass would from a depth of a + d.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._simulator.meters.gravimeter import SimulatedMeter, SimulatedStation, Visit, play

SPECIFIC_YIELD = 0.22
RADIUS_M, WATER_DEPTH_M, GROUND_M = 400.0, 40.0, 1350.0
POND_DEG = (41.14, -111.93)
CAMPAIGNS = {"march": ("2025-03-10", 0.0), "june": ("2025-06-09", 8), "october": ("2025-10-06", 14)}
G_MGAL = 6.6743e-6


def network() -> pd.DataFrame:
    """The office (1), three rings about the pond (10), and three stations on distant rock."""
    places = {"1": (3000.0, 200.0), "10": (0.0, 0.0), "91": (6e3, 80.0), "92": (6e3, 120.0)}
    places["93"] = (5500.0, 165.0)
    for ring, (radius_m, count) in enumerate([(350.0, 5), (800.0, 7), (1500.0, 8)], 2):
        places |= {f"{ring}{at + 1}": (radius_m, 360 * at / count + ring) for at in range(count)}
    table = pd.DataFrame(places, index=["radius_m", "bearing_deg"]).T.sort_index()
    away = table["radius_m"] * np.exp(1j * np.radians(table["bearing_deg"])) / 111_200
    return table.assign(
        latitude_deg=POND_DEG[0] + np.real(away),
        longitude_deg=POND_DEG[1] + np.imag(away) / np.cos(np.radians(POND_DEG[0])),
        height_m=GROUND_M,
    ).rename_axis("station")


def mound_kg(rise_m: float) -> float:
    """The mass of water in a mound of that height."""
    return 2 * np.pi * RADIUS_M**2 * rise_m * SPECIFIC_YIELD * 1000


def write_tables(stations: pd.DataFrame) -> None:
    """The station table, a well at each station near the pond, and what the pond was given."""
    stations[["latitude_deg", "longitude_deg", "height_m"]].round(6).to_csv("stations.csv")
    shape = (1 + (stations.query("radius_m < 2000")["radius_m"] / RADIUS_M) ** 2) ** -1.5
    depths = {name: WATER_DEPTH_M - rise_m * shape for name, (_, rise_m) in CAMPAIGNS.items()}
    pd.concat(depths, names=["campaign"]).rename("water_depth_m").round(2).to_csv("wells.csv")
    injected = {name: round(mound_kg(rise_m), -6) for name, (_, rise_m) in CAMPAIGNS.items()}
    flows = pd.Series(injected, name="injected_kg").rename_axis("campaign")[1:].to_frame()
    place = {"latitude_deg": POND_DEG[0], "longitude_deg": POND_DEG[1]}
    flows.assign(**place, depth_m=RADIUS_M + WATER_DEPTH_M).to_csv("flows.csv")


def write_campaigns(stations: pd.DataFrame, plan: pd.DataFrame) -> None:
    """One CG-5 file for each campaign, with tide, drift and 3 µGal of noise."""
    for seed, (name, (date, rise_m)) in enumerate(CAMPAIGNS.items()):
        depth_m = RADIUS_M + WATER_DEPTH_M - rise_m / 2
        water = G_MGAL * mound_kg(rise_m) * depth_m / np.hypot(stations["radius_m"], depth_m) ** 3
        gravity = 4200 + 80 * (stations["latitude_deg"] - POND_DEG[0]) + water
        places = {
            station: SimulatedStation(
                station, gravity[station], row.latitude_deg, row.longitude_deg, GROUND_M
            )
            for station, row in stations.iterrows()
        }
        visits = [
            Visit(places[stop.station], 86_400 * (stop.day - 1) + stop.arrival_s)
            for stop in plan.itertuples()
        ]
        meter = SimulatedMeter(walk_mgal_per_sqrt_h=0.002, setup_noise_mgal=0.003, seed=seed)
        start_unix_s = int(pd.Timestamp(f"{date}T14:00Z").timestamp())
        Path(f"{name}.txt").write_bytes(play(meter, visits, start_unix_s).text())


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_campaigns(network(), pd.read_csv(sys.argv[1], dtype={"station": str}))
    else:
        write_tables(network())
