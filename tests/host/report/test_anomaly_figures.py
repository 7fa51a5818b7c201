"""The profile and the contours, against fields that are known in closed form."""

import numpy as np
import pandas as pd
import pytest

from gravlog._report.station_map import station_map

METRES_PER_DEG = 110_574, 111_319  # northward and eastward, at the equator of GRS80
NO_VISITS = pd.DataFrame({"station": [], "loop": [], "used": np.array([], dtype=bool)})


def drawn(east_m, north_m, anomaly_mgal, **columns):
    stations = pd.DataFrame(
        {
            "latitude_deg": np.divide(north_m, METRES_PER_DEG[0]),
            "longitude_deg": np.divide(east_m, METRES_PER_DEG[1]),
            "simple_bouguer_mgal": anomaly_mgal,
        }
    )
    usual = {"height_m": 100.0, "sd_mgal": 0.005, "is_base": False, "reason": "", "datum": ""}
    stations = stations.assign(
        station=[f"S{number}" for number in stations.index],
        utc=pd.Timestamp("2024-03-15", tz="UTC"),
        last_occupation=stations.index,
        **usual | columns,
    )
    return station_map(stations, NO_VISITS)


def contours(station_map):
    (found,) = [each for each in station_map.figure["data"] if each["type"] == "contour"]
    return *np.meshgrid(found["x"], found["y"]), np.array(found["z"])


def test_a_line_gets_a_profile_that_leaves_out_its_distant_base():
    along_m = np.array([300.0, 0, 100, 200, 500, 400, 600])
    east_m, north_m = [*0.8 * along_m, 20_000], [*-0.6 * along_m, 0]
    shown = drawn(east_m, north_m, [*along_m / 100, 99], height_m=[*50 + along_m / 10, 0])
    anomaly, ground = shown.profile["data"]
    assert anomaly["x"] == pytest.approx(sorted(along_m), abs=0.2)
    assert anomaly["y"] == list(range(7))
    assert anomaly["error_y"]["array"] == [0.005] * 7
    assert ground["y"] == list(range(50, 120, 10))
    assert shown.far == {"S7": pytest.approx(19.7, abs=0.1)}
    assert not shown.has_contours
    assert np.ptp(shown.figure["layout"]["xaxis"]["range"]) < 700


def test_an_anomalys_own_error_makes_its_bars():
    shown = drawn([0, 100, 200], [0, 0, 0], 1.0, simple_bouguer_sd_mgal=[0.2, np.nan, 0.2])
    assert shown.profile["data"][0]["error_y"]["array"] == [0.2, 0.005, 0.2]


def test_an_area_gets_contours_that_are_exact_for_a_plane_and_blank_in_a_lake():
    east_m, north_m = np.reshape(np.mgrid[-1000:1001:100, -800:801:100], (2, -1))
    on_land = np.hypot(east_m, north_m) > 450
    east_m, north_m = east_m[on_land], north_m[on_land]
    shown = drawn(east_m, north_m, 0.002 * east_m - 0.001 * north_m)
    x, y, z = contours(shown)
    known = np.isfinite(z)
    assert z[known] == pytest.approx((0.002 * x - 0.001 * y)[known], abs=0.002)
    assert not known[np.hypot(x, y) < 200].any()
    assert known[(np.hypot(x, y) > 500) & (abs(x) < 950) & (abs(y) < 750)].all()
    assert shown.profile is None


def test_parallel_lines_of_close_stations_are_joined_across():
    east_m, north_m = np.reshape(np.mgrid[0:1001:20, 0:1001:250], (2, -1))
    assert np.isfinite(contours(drawn(east_m, north_m, east_m / 500))[2][2:-2, 2:-2]).all()


def test_an_anomaly_that_two_stations_have_gives_no_contours():
    east_m, north_m = np.reshape(np.mgrid[0:3, 0:3], (2, -1)) * 100
    assert np.isnan(contours(drawn(east_m, north_m, [1, 2, *[np.nan] * 7]))[2]).all()
