"""Simulated exploration surveys, whose gravity is summed here with none of gravlog's formulas."""

import numpy as np

from support.monitoring import G_MGAL, lattice, placed, point_mgal

PLAIN_M = 200.0
SLAB_MGAL = 2 * np.pi * G_MGAL


def hill_m(places, rise_m=120.0, width_m=450.0):
    return rise_m * np.exp(-(places["x"] ** 2 + places["y"] ** 2) / (2 * width_m**2))


def hill_mgal(places, rise_m=120.0, width_m=450.0):
    """A Gaussian hill's attraction on its surface, for a density of one.

    Around each station the ground is summed as vertical lines, in rings that are fine near it.
    """
    edges_m = np.concatenate([[0], np.geomspace(0.2, 8000, 140)])
    radius_m = (edges_m[1:] + edges_m[:-1]) / 2
    turn = np.exp(2j * np.pi * (np.arange(48) + 0.5) / 48)
    around = (places["x"] + 1j * places["y"]).to_numpy()[:, None, None] + np.outer(radius_m, turn)
    top_m = hill_m({"x": around.real, "y": around.imag}, rise_m, width_m)
    own_m = hill_m(places, rise_m, width_m).to_numpy()[:, None, None]

    def ring_m(below_m):
        return np.hypot(edges_m[1:, None], below_m) - np.hypot(edges_m[:-1, None], below_m)

    return SLAB_MGAL * (ring_m(own_m - top_m) - ring_m(own_m)).mean(axis=2).sum(axis=1)


def normal_mgal(places):
    """GRS80 by its series, with the textbook's free-air gradient."""
    sine = np.sin(np.radians(places["latitude_deg"])) ** 2
    surface = 978032.67715 * (1 + 0.0052790414 * sine + 0.0000232718 * sine**2)
    return surface - 0.3086 * places["height_m"]


def geology_mgal(places, random, sd_mgal):
    """Forty point masses at depths from 100 to 1,500 m, scaled to a standard deviation."""
    level = places.assign(height_m=1000.0)
    depths_m = np.exp(random.uniform(np.log(100), np.log(1500), 40))
    field = sum(
        point_mgal(level, random.normal() * depth_m**2, depth_m, *random.uniform(-2500, 2500, 2))
        for depth_m in depths_m
    )
    return sd_mgal * field / field.std()


def hill_survey(seed, density_kg_m3, layout="area", geology_sd_mgal=0.0, height_sd_m=0.03):
    """A hill 120 m high under a regional slope of 1.5 mGal/km, with 20 µGal of noise.

    The hill is off the middle of the stations, so that the slope would pass for rock.
    """
    random = np.random.default_rng(seed)
    east_m = np.linspace(-2000, 900, 40)
    if layout == "line":
        places = placed(east_m, random.normal(0, 10, 40))
    else:
        spread = lattice(9, 1400, random)
        places = placed(spread["x"] - 500, spread["y"])
    places["height_m"] = PLAIN_M + hill_m(places)
    rock_mgal = hill_mgal(places)
    others_mgal = 0.0015 * (0.8 * places["x"] + 0.6 * places["y"])
    others_mgal += geology_mgal(places, random, geology_sd_mgal) + random.normal(
        0, 0.02, len(places)
    )
    return places.assign(
        gravity_mgal=normal_mgal(places) + density_kg_m3 * rock_mgal + others_mgal,
        terrain_mgal=2670 * (SLAB_MGAL * (places["height_m"] - PLAIN_M) - rock_mgal),
        height_m=places["height_m"] + random.normal(0, height_sd_m, len(places)),
    )


def body_survey(seed, bend_mgal=0.0, depth_m=300.0):
    """A sphere that gives 1 mGal, under 225 stations in a 4 km square, and a regional of 10."""
    random = np.random.default_rng(seed)
    places = lattice(15, 2000, random)
    body_mgal = point_mgal(places, depth_m**2 / G_MGAL, depth_m, *random.uniform(-500, 500, 2))
    x, y = places["x"] / 2000, places["y"] / 2000
    regional_mgal = -40 + 4 * x - 3 * y + bend_mgal * (x**2 - x * y / 2)
    noise_mgal = random.normal(0, 0.01, len(places))
    return places.assign(simple_bouguer_mgal=body_mgal + regional_mgal + noise_mgal), body_mgal
