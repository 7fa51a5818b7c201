import boule
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import dblquad

from gravlog._anomalies.anomalies import add_anomalies
from gravlog._anomalies.options import AnomalyOptions
from gravlog._anomalies.standards import STANDARDS, cap_as_slab_m
from gravlog._base.notices import collect_notices

SLAB = 2 * np.pi * 6.6743e-6 * 2670
STATION = {"latitude_deg": 45.0, "height_m": 1000.0, "gravity_mgal": 980400.0}


def reduced(columns=None, **options):
    """The row of one station, and the codes of the notices."""
    table = pd.DataFrame([{"station": "A", **STATION, **(columns or {})}])
    with collect_notices() as notices:
        row = add_anomalies(table, AnomalyOptions(**options)).iloc[0]
    return row, [notice.code for notice in notices]


def test_plouffs_station_p163():
    p163 = {"latitude_deg": 40 + 55 / 60, "height_m": 4163 * 0.3048, "gravity_mgal": 979848.51}
    row, _ = reduced(p163 | {"terrain_mgal": 0.09}, standard="grs67")
    assert row.free_air_mgal == approx(-10.88, abs=0.005)
    assert row.complete_bouguer_mgal == approx(-154.07, abs=0.005)
    assert row.complete_bouguer_mgal == approx(-154.09, abs=0.03)  # as published


def test_gravity_above_the_mark_is_brought_down_first(cli, tmp_path):
    rows = "45,100,980600,0,-0.28\n45,100,980599.72,1,-0.28\n"
    header = "latitude_deg,height_m,gravity_mgal,gravity_height_m,gradient_mgal_per_m\n"
    (tmp_path / "t.csv").write_text(header + rows)
    first, second = cli("anomalies", tmp_path / "t.csv").table["free_air_mgal"]
    assert second == approx(first, abs=1e-5)


def test_clear_lake(cli, reference_data):
    path = reference_data / "surveys/clear-lake-anomalies.csv"
    table = cli("anomalies", path, "--standard", "grs67").table
    assert len(table) == 2859
    for name in ("free_air_mgal", "simple_bouguer_mgal", "complete_bouguer_mgal"):
        assert table[name].to_numpy() == approx(table[f"published_{name}"].to_numpy(), abs=0.05)


@pytest.mark.parametrize(
    ("standard", "equator", "pole", "slab"),
    [
        ("hinze2005", 978032.67715 - 0.874, 983218.63685 - 0.874, 0.11197),
        ("grs67", 978031.846, 983217.720, 0.1119),
        ("igf1930", 978049.0, 983221.314, 0.1119),
    ],
)
def test_constants(standard, equator, pole, slab):
    normal = STANDARDS[standard].normal_mgal(np.array([0.0, -90.0]), np.zeros(2))
    assert normal == approx([equator, pole], abs=0.001)
    assert STANDARDS[standard].slab_mgal * 2670 == approx(slab, abs=5e-6)


def test_height_term_follows_the_closed_form():
    latitude, height = np.meshgrid([0.0, 30, 60, 90], [100.0, 1000, 3000])
    air = 0.874 - 9.9e-5 * height + 3.56e-9 * height**2
    exact = boule.GRS80.normal_gravity((None, latitude, height))
    assert STANDARDS["hinze2005"].normal_mgal(latitude, height) + air == approx(exact, abs=0.03)


def test_cap_less_slab():
    height = np.array([0.0, 1000, 2000])
    assert SLAB * (cap_as_slab_m(height) - height) == approx([0, 1.112, 1.517], abs=0.0005)


@pytest.mark.parametrize("height", [3000.0, -400.0])
def test_cap_against_the_direct_integral(height):
    earth, station = 6_371_000.0, 6_371_000.0 + height

    def shell(slant, r):  # a ring of a shell, by its distance from the station
        return np.pi * r / station**2 * (1 + (station**2 - r**2) / slant**2)

    def rim(r):
        return np.sqrt((station - r) ** 2 + 4 * station * r * np.sin(166_735 / earth / 2) ** 2)

    pull = dblquad(shell, earth, station, lambda r: abs(station - r), rim, epsabs=1e-4)[0]
    # Below sea level, normal gravity wrongly counts the whole shell above the station.
    pull += 4 * np.pi * (station**3 - earth**3) / (3 * station**2) * (height < 0)
    assert SLAB * cap_as_slab_m(np.array(height)) == approx(SLAB * pull / (2 * np.pi), abs=0.001)


def test_only_hinze_has_the_curvature_in_the_simple_anomaly():
    row, _ = reduced({"terrain_mgal": 2.0})
    assert row.free_air_mgal - row.simple_bouguer_mgal == approx(111.969 + 1.112, abs=0.001)
    assert row.complete_bouguer_mgal - row.simple_bouguer_mgal == approx(2)
    row, _ = reduced({"terrain_mgal": 2.0}, standard="igf1930")
    assert row.free_air_mgal - row.simple_bouguer_mgal == approx(111.9)
    assert row.complete_bouguer_mgal - row.simple_bouguer_mgal == approx(2 - 1.111, abs=0.001)


def test_land_below_sea_level_has_a_plate_of_rock_not_water():
    row, _ = reduced({"height_m": -80.0}, standard="grs67")
    assert row.simple_bouguer_mgal - row.free_air_mgal == approx(80 * 0.1119)


def test_second_density_equals_a_run_at_that_density():
    both, _ = reduced({"terrain_mgal": 5.0}, second_density_kg_m3=2200.0, height_sd_m=1.0)
    alone, _ = reduced({"terrain_mgal": 5.0}, density_kg_m3=2200.0, height_sd_m=1.0)
    for name in ("simple_bouguer_mgal", "complete_bouguer_mgal", "simple_bouguer_sd_mgal"):
        assert both[f"second_{name}"] == alone[name] != both[name]


@pytest.mark.parametrize(
    ("columns", "options", "expected", "code"),
    [
        ({}, {}, 10 * 2000 / 2670, "terrain-density-assumed"),
        ({}, {"terrain_density_kg_m3": 2500.0}, 8, "terrain-rescaled"),
        ({"terrain_density_kg_m3": 2500.0, "terrain_fixed_mgal": -5.0}, {}, 7, "terrain-rescaled"),
        ({"terrain_density_kg_m3": 2000.0}, {}, 10, None),
    ],
)
def test_terrain_of_another_density_is_scaled_aloud(columns, options, expected, code):
    row, codes = reduced({"terrain_mgal": 10.0} | columns, density_kg_m3=2000.0, **options)
    assert row.complete_bouguer_mgal - row.simple_bouguer_mgal == approx(expected)
    assert row.terrain_mgal == 10
    assert codes == ([code] if code else [])


def test_compensation_serves_only_its_own_density():
    columns = {"terrain_mgal": 1.0, "compensation_mgal": 90.0, "terrain_density_kg_m3": 2670.0}
    row, _ = reduced(columns)
    assert row.isostatic_mgal == row.complete_bouguer_mgal + 90
    row, codes = reduced(columns, density_kg_m3=2400.0)
    assert np.isnan(row.isostatic_mgal) and "compensation-density" in codes


@pytest.mark.parametrize("mark", [{"terrain_flag": "partial: x"}, {"terrain_radius_m": 22_000.0}])
def test_partial_terrain_is_flagged_and_gets_no_accuracy(mark):
    row, codes = reduced({"terrain_mgal": 1.0} | mark, height_sd_m=0.1)
    assert row.terrain_flag.startswith("partial") and "partial-terrain" in codes
    assert np.isnan(row.complete_bouguer_sd_mgal) and row.complete_bouguer_code == ""
    assert row.anomaly_code == "2"


def test_errors_match_plouffs_table():
    row, _ = reduced({"height_sd_m": 1.5, "sd_mgal": 0.0, "position_sd_m": 0.0})
    assert row.free_air_sd_mgal == approx(1.5 * 0.3084, abs=0.001)
    assert row.simple_bouguer_sd_mgal == approx(0.3, abs=0.01)
    assert (row.free_air_code, row.anomaly_code) == ("6", "6")
    columns = {"sd_mgal": 0.3, "terrain_mgal": 1.0, "terrain_sd_mgal": 1.2}
    row, _ = reduced(columns, height_sd_m=0.0, position_sd_m=491.0)  # 0.4 mGal
    assert row.simple_bouguer_sd_mgal == approx(0.5, abs=0.001)
    assert row.complete_bouguer_sd_mgal == approx(1.3, abs=0.001)


@pytest.mark.parametrize(
    ("columns", "mark"),
    [
        ({}, "main"),
        ({"preferred_height": "Other"}, "other"),
        ({"height_sd_m": 5.0, "other_height_sd_m": 1.0}, "other"),
        ({"height_sd_m": 5.0, "other_height_sd_m": 1.0, "preferred_height": "main"}, "main"),
    ],
)
def test_two_elevations(columns, mark):
    row, _ = reduced({"other_height_m": 1010.0} | columns)
    used, spare = (1000.0, 1010.0) if mark == "main" else (1010.0, 1000.0)
    assert (row.preferred_height, row.anomaly_height_m, row.height_m) == (mark, used, 1000)
    assert row.simple_bouguer_mgal == reduced({"height_m": used})[0].simple_bouguer_mgal
    assert row.spare_simple_bouguer_mgal == reduced({"height_m": spare})[0].simple_bouguer_mgal


def test_height_above_a_reference_surface():
    lake = {"reference_height_m": 998.5, "above_reference_m": 1.5}
    assert reduced(lake | {"height_m": np.nan})[0].free_air_mgal == reduced()[0].free_air_mgal
    assert reduced(lake | {"height_m": 990.0})[1] == ["height-not-referred"]


@pytest.mark.parametrize(("standard", "height"), [("hinze2005", 1000), ("grs67", 950)])
def test_the_geoid_brings_heights_to_the_standards_datum(standard, height):
    above_ellipsoid, _ = reduced({"geoid_m": 50.0}, standard=standard, height_datum="ellipsoid")
    above_sea, _ = reduced({"geoid_m": 50.0, "height_m": 950.0}, standard=standard)
    assert above_sea.anomaly_height_m == above_ellipsoid.anomaly_height_m == height
    assert above_sea.free_air_mgal == above_ellipsoid.free_air_mgal


def test_datums_are_never_mixed_in_silence():
    assert reduced(standard="grs67", height_datum="ellipsoid")[1] == ["ellipsoid-heights"]
    table = pd.DataFrame([STATION] * 2).assign(height_datum=["ellipsoid", "sea level"])
    with collect_notices() as notices:
        assert add_anomalies(table).free_air_mgal.isna().tolist() == [False, True]
    assert [notice.code for notice in notices] == ["no-geoid"]


@pytest.mark.parametrize(
    ("columns", "code"),
    [({"gravity_mgal": 12.3}, "gravity-not-absolute"), ({"height_m": np.nan}, "no-position")],
)
def test_no_anomaly_without_its_inputs(columns, code):
    row, codes = reduced(columns)
    assert np.isnan(row.free_air_mgal) and codes == [code]


def test_a_second_run_leaves_nothing_of_the_first():
    table = pd.DataFrame([STATION])
    with collect_notices():
        first = add_anomalies(table, AnomalyOptions(second_density_kg_m3=2200.0, height_sd_m=1.0))
    pd.testing.assert_frame_equal(add_anomalies(first), add_anomalies(table), check_like=True)


def test_command_reads_a_european_table_in_feet(cli, tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("Name;Lat;Elevation (ft);Gravity;TC\n007;40,916667;4163;979848,51;0,09\n")
    table = cli("anomalies", path, "--standard", "grs67").table
    assert table.station[0] == "007"
    assert table.complete_bouguer_mgal[0] == approx(-154.07, abs=0.005)


@pytest.mark.parametrize(
    ("cell", "words", "status", "message"),
    [
        ("best", [], 1, "stations.csv, line 2: preferred_height of A cannot be 'best'"),
        ("", ["--density", "2.67"], 2, "2670"),
        ("", ["--height-sd", "nan"], 2, "--height-sd"),
        ("", ["-o", "stations.csv"], 2, "already an input"),
    ],
)
def test_command_refuses(cli, tmp_path, monkeypatch, cell, words, status, message):
    monkeypatch.chdir(tmp_path)
    row = {"station": "A", **STATION, "preferred_height": cell}
    pd.DataFrame([row]).to_csv("stations.csv", index=False)
    outcome = cli("anomalies", "stations.csv", *words)
    assert outcome.status == status and message in outcome.stderr
