import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from gravlog._maps.shape import local_points_m, positions_deg, survey_shape
from support.monitoring import lattice, placed

STEPS = np.arange(30) * 100.0


def shape_of(table):
    return survey_shape(table["latitude_deg"], table["longitude_deg"])


@pytest.mark.parametrize(("east", "north"), [(1, 0), (-0.6, 0.8), (0, -1)])
def test_a_line_is_measured_from_its_western_or_southern_end(east, north):
    shape = shape_of(placed(east * STEPS, north * STEPS))
    forward = STEPS if east > 0 else STEPS[::-1]
    assert shape.kind == "line" and not shape.is_far.any()
    assert shape.along_m == pytest.approx(forward / 0.9996, abs=0.2)  # UTM's scale


def test_a_distant_base_a_stray_and_a_wrong_sign_do_not_spoil_a_line():
    table = placed([*STEPS, 9000, 1500, 0, 0], [*0 * STEPS, 15000, 900, 0, 0])
    table.loc[32, "latitude_deg"] *= -1
    table.loc[33, "latitude_deg"] = np.nan
    shape = shape_of(table)
    assert shape.kind == "line"
    assert list(np.flatnonzero(shape.is_far)) == [30, 31, 32, 33]
    assert shape.line.length_m == pytest.approx(2900, abs=3)


def test_distance_follows_a_road_round_its_corner():
    shape = shape_of(placed([*STEPS, *0 * STEPS + 3000], [*0 * STEPS, *STEPS]))
    assert shape.kind == "line"
    assert shape.along_m == pytest.approx(np.arange(60) * 100, abs=4)


@pytest.mark.parametrize(
    "table",
    [
        lattice(3, 500, np.random.default_rng(0)),
        lattice(20, 500, np.random.default_rng(0)),
        placed([*STEPS, *STEPS], [*0 * STEPS, *0 * STEPS + 600]),
        placed([*STEPS, *0 * STEPS + 1450], [*0 * STEPS, *STEPS - 1450]),
        placed(*np.meshgrid(np.arange(100) * 50, np.arange(7) * 50)),
        placed(900 * np.cos(STEPS / 480), 900 * np.sin(STEPS / 480)),
    ],
    ids=["nine", "many", "two lines", "a cross", "a strip", "a ring"],
)
def test_areas(table):
    shape = shape_of(table)
    assert shape.kind == "area" and not shape.is_far.any()


@pytest.mark.parametrize("count", [0, 1, 2, 4])
def test_too_few_to_tell(count):
    shape = shape_of(placed([0, 0, 90, 80][:count], [0, 70, 0, 90][:count]))
    assert shape.kind == "few" and not shape.is_far.any()


@pytest.mark.parametrize("centre_deg", [(0.0, 179.99), (-41.0, 174.0), (78.0, -20.0)])
def test_local_distances_are_those_on_the_ellipsoid(centre_deg):
    longitude, latitude, _ = Geod(ellps="GRS80").fwd(*centre_deg[::-1], 60, 20_000)
    point = local_points_m([latitude], [longitude], centre_deg)
    assert point[0] == pytest.approx([20_000 * np.sin(np.pi / 3), 10_000], abs=1)
    assert np.ravel(positions_deg(point, centre_deg)) == pytest.approx([latitude, longitude])


def test_real_surveys(reference_data):
    rongotai = pd.read_csv(reference_data / "surveys" / "rongotai" / "stations.csv")
    shape = shape_of(rongotai)
    assert shape.kind == "line" and len(shape.line.corners_m) == 2
    assert set(rongotai["station"][shape.is_far]) == {"junk", "F1N5", "Avalon_A", "Avalon_A_test"}
    shape = shape_of(pd.read_csv(reference_data / "surveys" / "clear-lake-anomalies.csv"))
    assert shape.kind == "area" and not shape.is_far.any()
