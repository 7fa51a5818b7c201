"""What is reported of each station, the sea, and the way on to anomalies."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gravlog._anomalies.options import TerrainOptions
from gravlog._anomalies.terrain.corrections import add_terrain
from support.terrain import G_RHO, centres, rugged, stations_at, terrain, write_dem

X_M, Y_M = centres(341, 1000.0)


@pytest.fixture
def dem(tmp_path):
    def write(heights, cell=1000.0, name="dem.tif", **more):
        return write_dem(tmp_path / name, np.asarray(heights, "f4"), cell, **more)

    return write


def test_a_dem_that_stops_short(dem):
    table, codes = terrain(stations_at([0, 4000, 9000], [0, 0, 0]), dem(rugged(100, 100.0), 100.0))
    assert codes == ["off-dem", "dem-short"]
    assert table.terrain_radius_m[:2].tolist() == approx([5000, 1000], rel=0.06)
    assert table.terrain_coverage[0] == approx(1e8 / (np.pi * 166_735**2), abs=2e-4)
    assert table.terrain_flag[0].startswith("partial: DEM stops at 5")
    assert np.isnan(table.terrain_mgal[2]) and table.terrain_flag[2] == "no DEM at the station"


def test_a_dem_that_just_reaches_is_complete(dem):
    table, codes = terrain(stations_at([0], [0]), dem(np.ones((668, 668)), 500.0))
    assert (table.terrain_flag[0], codes) == ("", [])


@pytest.mark.parametrize(
    ("void", "nodata"), [(np.nan, None), (0, 0), (-32768, None), (-9999, None)]
)
def test_voids(dem, void, nodata):
    heights = np.full(X_M.shape, 500.0)
    heights[170, 172] = void
    table, codes = terrain(stations_at([0, 2000], [0, 0]), dem(heights, nodata=nodata))
    assert table.terrain_flag.tolist() == ["partial: voids from 2000 m", "no DEM at the station"]
    assert table.terrain_mgal[0] == approx(0, abs=1e-9) and codes == ["off-dem", "dem-voids"]


def test_a_harmless_void_is_reported_but_not_partial(dem):
    heights = np.where((X_M == 90_000) & (Y_M == 0), np.nan, 500)
    table, codes = terrain(stations_at([0], [0]), dem(heights))
    assert table.terrain_flag[0].startswith("small voids from") and codes == ["dem-small-voids"]
    assert table.terrain_radius_m[0] == 166_735


def test_a_height_that_disagrees_is_reported_and_not_used(dem):
    stations = stations_at([0, 0, 0], [0, 0, 0], height_m=[500.0, 700, 548])
    stations = stations.assign(height_datum=["", "", "ellipsoid"], geoid_m=48.0)
    table, codes = terrain(stations, dem(np.full(X_M.shape, 500)))
    assert table.dem_misfit_m.tolist() == [0, 200, 0] and codes == ["dem-misfit"]
    assert table.terrain_flag.tolist() == ["", "height +200 m from the DEM", ""]
    assert table.terrain_mgal.tolist() == approx([0, 0, 0], abs=1e-9)


def test_rows_without_position_or_height(dem):
    stations = stations_at([0, 0], [0, 0], height_m=np.nan)
    stations.loc[0, "latitude_deg"] = np.nan
    table, _ = terrain(stations, dem(np.ones(X_M.shape)), terrain_height="surveyed")
    assert table.terrain_mgal.isna().all()
    assert table.terrain_flag.tolist() == ["no position", "no height above sea level"]


def test_half_a_plane_of_sea(dem):
    """On the shore, a sea of depth d is half a slab of rock less water."""
    path = dem(np.where(centres(340, 1000.0)[0] > 0, -1000, 1e-4))
    half = np.pi * G_RHO * (1000 + 166_735 - np.hypot(166_735, 1000))
    table, codes = terrain(stations_at([-0.001], [0]), path, flat_earth=True)
    assert table.terrain_mgal[0] == approx(half * (1 - 1030 / 2670), abs=0.003)
    assert table.terrain_fixed_mgal[0] == approx(-half * 1030 / 2670, abs=0.003)
    assert "sea-water" in codes and table.terrain_flag[0] == "flat Earth"


def test_a_coarse_sea_floor_shows_through_a_fine_sea_surface(dem):
    land = dem(np.where(X_M > 5000, 0, 50), name="land.tif")
    floor = dem(np.where(centres(171, 2000.0)[0] > 5000, -900, 10), 2000.0, "floor.tif")
    stations = stations_at([0], [0])
    assert terrain(stations, land)[1] == ["no-sea-floor"]
    whole, _ = terrain(stations, dem(np.where(X_M > 5000, -900, 50)))
    both, codes = terrain(stations, land, floor)
    assert both.terrain_mgal[0] == approx(whole.terrain_mgal[0]) and codes == ["sea-water"]


def test_a_closed_basin_is_dry_beside_a_wet_sea(dem):
    heights = np.where(X_M > 30_000, -2000, np.where(np.hypot(X_M + 9000, Y_M) < 7000, -80, 100))
    path, stations = dem(heights), stations_at([0], [0])
    mask = dem(X_M > 30_000, name="mask.tif", nodata=0)
    table, codes = terrain(stations, path)
    masked, _ = terrain(stations, path, sea_mask=mask)
    wet, dry = (terrain(stations, path, sea=rule)[0].terrain_mgal[0] for rule in ("all", "none"))
    assert codes == ["dry-basin", "sea-water"]
    assert wet + 0.01 < table.terrain_mgal[0] < dry - 0.01
    assert table.terrain_mgal[0] == approx(masked.terrain_mgal[0], abs=1e-5)


def test_a_station_below_sea_level_shows_an_open_basin_dry(dem):
    path = dem(np.where(abs(X_M) < 3000, -80, 900))
    stations = stations_at([0, 4000], [0, 0], height_m=[-80.0, 900])
    table, codes = terrain(stations, path)
    assert codes == ["dry-open-basin"]
    assert (
        table.terrain_mgal.tolist() == terrain(stations, path, sea="none")[0].terrain_mgal.tolist()
    )


def test_a_low_quay_does_not_drain_the_ocean(dem):
    path = dem(np.where(X_M >= 0, -5 - X_M / 100, 20))
    table, codes = terrain(stations_at([0], [0], height_m=-2.0), path)
    assert codes == ["sea-water", "station-on-sea"] and table.terrain_fixed_mgal[0] < 0


def test_progress_runs_to_its_end(dem):
    steps = []
    options = TerrainOptions((dem(np.ones(X_M.shape)),))
    add_terrain(stations_at([0] * 20, [0] * 20), options, progress=lambda *step: steps.append(step))
    assert len(steps) > 3 and steps == sorted(steps) and steps[-1][0] == steps[-1][1]


def test_scaling_to_another_density_equals_computing_at_it(cli, dem, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = dem(np.where(np.hypot(X_M, Y_M) < 4000, 300, -2000))
    stations_at([0], [0], height_m=300.0, gravity_mgal=980_700.0).to_csv("in.csv", index=False)
    outcomes = []
    for density in (2670, 2200):
        cli("terrain", "in.csv", "--dem", path, "--density", density, "--isostasy", "-o", "tc.csv")
        outcomes.append(cli("anomalies", "tc.csv", "--density", 2200))
    scaled, direct = (outcome.table.iloc[0] for outcome in outcomes)
    assert scaled.complete_bouguer_mgal == approx(direct.complete_bouguer_mgal, abs=1e-4)
    assert "scaled to 2200" in outcomes[0].stderr and "scaled" not in outcomes[1].stderr
    assert np.isnan(scaled.isostatic_mgal)
    assert direct.isostatic_mgal == approx(direct.complete_bouguer_mgal + direct.compensation_mgal)


def test_partial_stays_partial_through_files(cli, dem, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations_at([0], [0], height_m=1.0, gravity_mgal=980_700.0).to_csv("in.csv", index=False)
    cli("terrain", "in.csv", "--dem", dem(np.ones((20, 20))), "-o", "short.csv")
    outcome = cli("anomalies", "short.csv")
    assert "partial terrain correction" in outcome.stderr
    assert outcome.table.terrain_flag[0].startswith("partial: DEM stops")
    cli("anomalies", "short.csv", "-o", "anomalies.csv")
    again = cli("terrain", "anomalies.csv", "--dem", dem(np.ones(X_M.shape)))
    assert "is replaced" in again.stderr and "complete_bouguer_mgal" not in again.table
    assert again.table.terrain_flag.isna().all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--dem"),
        (["--isostasy"], "--dem"),
        (["--dem", "a.tif", "--radius", "166.7"], "--radius"),
        (["--dem", "a.tif", "--density", "2.67"], "2670"),
        (["--dem", "a.tif", "--crust-thickness", "30"], "--crust-thickness"),
        (["--dem", "a.tif", "--sea", "all", "--sea-mask", "b.tif"], "only one"),
        (["--dem", "a.tif", "-o", "a.tif"], "already an input"),
    ],
)
def test_bad_usage(cli, tmp_path, words, message):
    stations_at([0], [0]).to_csv(tmp_path / "in.csv", index=False)
    outcome = cli("terrain", tmp_path / "in.csv", *words)
    assert outcome.status == 2 and message in outcome.stderr


def test_reduce_with_a_dem(cli, dem, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations_at([0, 2000], [0, 0], height_m=[300.0, 100]).to_csv("in.csv", index=False)
    (tmp_path / "book.csv").write_text(
        "station,utc,reading_mgal\n"
        "S0,2024-05-01T15:00Z,3000\nS1,2024-05-01T16:00Z,3040\nS0,2024-05-01T17:00Z,3000\n"
    )
    words = ["reduce", "book.csv", "--stations", "in.csv", "--base", "S0=980650", "--no-report"]
    missing = cli(*words, "--dem", "lost.tif", "-o", "out")
    assert missing.status == 1 and "lost.tif" in missing.stderr and not (tmp_path / "out").exists()
    options = ["--dem", dem(np.where(np.hypot(X_M, Y_M) < 1500, 300, 100)), "--density", 2300]
    assert cli(*words, *options, "-o", "out").status == 0
    table = pd.read_csv("out/stations.csv")
    expected = cli("terrain", "in.csv", *options).table.terrain_mgal.tolist()
    assert (table.complete_bouguer_mgal - table.simple_bouguer_mgal).tolist() == approx(
        expected, abs=2e-5
    )
