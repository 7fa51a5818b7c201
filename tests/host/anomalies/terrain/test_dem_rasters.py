"""One landscape gives one correction, however its rasters are projected, cut or stored."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from pytest import approx
from rasterio.transform import Affine

from support.terrain import LOCAL, centres, rugged, stations_at, terrain, write_dem


def ridges(x_m, y_m):
    """Flat near the station, so that the size of the cells matters little."""
    distance = np.hypot(x_m, y_m)
    waves = np.sin(x_m / 9000) + np.cos(y_m / 13_000 + x_m / 30_000) + y_m / 300_000
    return (2500 + 700 * waves * (1 - np.exp(-((distance / 15_000) ** 4)))).astype("f4")


def at(latitude, longitude):
    return f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"


def sampled(path, local, crs, transform, shape):
    rows, columns = np.indices(shape) + 0.5
    a, b, c, d, e, f = transform[:6]
    x, y = a * columns + b * rows + c, d * columns + e * rows + f
    with np.errstate(all="ignore"):
        heights = ridges(*Transformer.from_crs(crs, local, always_xy=True).transform(x, y))
    return write_dem(path, heights.clip(0, 5000), 0, crs=crs, transform=transform)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    dem = write_dem(tmp_path_factory.mktemp("dem") / "a.tif", ridges(*centres(340, 1e3)), 1e3)
    table, _ = terrain(stations_at([0], [0]), dem, isostasy=True)
    assert table.terrain_mgal[0] > 0.5
    return table.iloc[0]


def degrees(west, north, width=0.015, height=0.01):
    return Affine(width, 0, west, 0, -height, north)


TURNED = Affine(800, 600, -238_000, 600, -800, 34_000)
LAYOUTS = {
    "geographic": (46, 8, [("EPSG:4326", degrees(5.6, 47.6), (320, 320))]),
    "south up": (-46, -70, [("EPSG:4326", degrees(-72.4, -47.6, height=-0.01), (320, 320))]),
    "0 to 360": (46, -100, [("EPSG:4269", degrees(257.6, 47.6), (320, 320))]),
    "over 180": (-46, -179.9, [("EPSG:4326", degrees(177.7, -44.4), (320, 320))]),
    "both sides of 180": (
        46,
        179.7,
        [("EPSG:4326", degrees(west, 47.6), (320, 200)) for west in (177, -180)],
    ),
    "far north": (82, 20, [("EPSG:4326", degrees(8, 83.6, 0.06), (320, 400))]),
    "pole": (-90, 0, [("EPSG:4326", degrees(-180, -88.4, 1), (160, 360))]),
    "near the pole": (89.5, 0, [("EPSG:4326", degrees(-180, 90, 0.5), (210, 720))]),
    "polar": (-89.9, 0, [("EPSG:3031", Affine(1e3, 0, -18e4, 0, -1e3, 18e4), (360, 360))]),
    "mercator": (60, 0, [("EPSG:3857", Affine(2e3, 0, -36e4, 0, -2e3, 876e4), (360, 360))]),
    "turned": (46, 8, [(LOCAL, TURNED, (340, 340))]),
    "skewed": (46, 8, [(LOCAL, Affine(1e3, 300, -261e3, 0, -1e3, 17e4), (340, 420))]),
    "feet": (46, 8, [(f"{LOCAL} +units=ft", Affine(3e3, 0, -57e4, 0, -3e3, 57e4), (380, 380))]),
    "UTM in geographic": (
        46,
        9,
        [
            ("EPSG:4326", degrees(6.6, 47.6), (320, 320)),
            ("EPSG:32632", Affine(300, 0, 47e4, 0, -300, 5124e3), (200, 200)),
        ],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, expected, name):
    latitude, longitude, rasters = LAYOUTS[name]
    local = at(latitude, longitude)
    dems = [sampled(tmp_path / f"{i}.tif", local, *raster) for i, raster in enumerate(rasters)]
    unit = "m" if name == "feet" else None
    table, codes = terrain(stations_at([0], [0], local), *dems, isostasy=True, dem_unit=unit)
    assert (table.terrain_flag[0], codes) == ("", [])
    assert table.terrain_mgal[0] == approx(expected.terrain_mgal, abs=0.004)
    assert table.compensation_mgal[0] == approx(expected.compensation_mgal, abs=0.1)


def test_one_global_raster_serves_its_seam_and_far_stations(tmp_path):
    heights = np.tile(rugged(360, 50_000.0, slope_deg=0.3), (1, 2))
    dem = write_dem(tmp_path / "world.tif", heights, 0.5, crs="EPSG:4326")
    stations = stations_at([179.9, -0.1, -179.9, 0.1], [-17.2] * 4, "EPSG:4326")
    table, codes = terrain(stations, dem, isostasy=True)
    assert codes == []
    for name in ("terrain_mgal", "compensation_mgal"):
        assert table[name][0::2].tolist() == approx(table[name][1::2].tolist(), abs=1e-4)


@pytest.fixture
def mountains(tmp_path):
    """Heights, and a function that checks other rasters against them."""
    heights = rugged(240, 30.0).round()
    stations = stations_at([15, -705], [15, 495])
    whole, _ = terrain(stations, write_dem(tmp_path / "whole.tif", heights, 30.0), radius_m=2500.0)

    def check(*dems, tolerance=1e-4):
        table, _ = terrain(stations, *dems, radius_m=2500.0)
        assert table.terrain_mgal.tolist() == approx(whole.terrain_mgal.tolist(), abs=tolerance)
        assert set(table.terrain_flag) == {"partial: radius 2500 m"}

    return heights, check


def test_a_folder_of_overlapping_tiles(tmp_path, mountains):
    heights, check = mountains
    (tmp_path / "tiles").mkdir()
    write_dem(tmp_path / "tiles/west.tif", heights[:, :121], 30.0, (-1785, 0))
    write_dem(tmp_path / "tiles/east.TIF", heights[:, 120:], 30.0, (1800, 0))
    check(tmp_path / "tiles")


def test_the_finest_is_used_where_it_has_values(tmp_path, mountains):
    heights, check = mountains
    fine, coarse = np.kron(heights[100:140, 100:140], np.ones((3, 3), "f4")), heights.copy()
    coarse[100:115, 100:140] += 500  # wrong, where the fine one is good
    fine[54:60] = -32768
    dems = (
        write_dem(tmp_path / "coarse.tif", coarse, 30.0),
        write_dem(tmp_path / "fine.tif", fine, 10.0, nodata=-32768),
    )
    check(*dems, tolerance=0.003)


@pytest.mark.parametrize("driver", ["AAIGrid", "EHdr", "HFA"])
def test_other_formats(tmp_path, mountains, driver):
    heights, check = mountains
    check(write_dem(tmp_path / "höhe.dem", heights, 30.0, driver=driver))


def test_an_srtm_tile_and_a_grid_with_no_coordinate_system(tmp_path):
    heights = rugged(1202, 90.0)[:1201, :1201].round()
    heights.astype(">i2").tofile(tmp_path / "S34W071.hgt")
    bare = write_dem(tmp_path / "bare.tif", heights, 1 / 1200, (-70.5, -33.5), crs=None)
    stations = stations_at([-70.4], [-33.6], "EPSG:4326")
    srtm, _ = terrain(stations, tmp_path / "S34W071.hgt", radius_m=9000.0)
    table, codes = terrain(stations, bare, radius_m=9000.0)
    assert table.terrain_mgal[0] == approx(srtm.terrain_mgal[0]) and "dem-crs-assumed" in codes


def test_scaled_feet(tmp_path, mountains):
    heights, check = mountains
    dem = write_dem(tmp_path / "feet.tif", (heights / 0.3048 - 100) * 4, 30.0)
    with rasterio.open(dem, "r+") as dataset:
        dataset.units, dataset.scales, dataset.offsets = ("ft",), (0.25,), (100,)
    check(dem)


def test_vertical_feet_of_a_compound_system(tmp_path):
    heights, stations = rugged(60, 30.0), stations_at([5e5], [4e6], "EPSG:26911")
    metres = write_dem(tmp_path / "m.tif", heights, 30.0, (5e5, 4e6), "EPSG:26911")
    feet = write_dem(
        tmp_path / "ft.tif", heights * 3937 / 1200, 30.0, (5e5, 4e6), "EPSG:26911+6360"
    )
    one, other = (
        terrain(stations, dem, radius_m=800.0)[0].terrain_mgal[0] for dem in (metres, feet)
    )
    assert other == approx(one, abs=1e-4)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("missing", "no such raster"),
        ("empty", "cannot be read as a raster"),
        ("folder", "no rasters"),
        ("cut", "cut short"),
        ("unplaced", "where on Earth"),
        ("picture", "colour picture"),
    ],
)
def test_bad_rasters(cli, tmp_path, kind, message):
    dem, heights = tmp_path / "dem.tif", rugged(200, 30.0)
    if kind == "empty":
        dem.touch()
    elif kind == "folder":
        dem.mkdir()
    elif kind == "cut":
        dem.write_bytes(write_dem(dem, heights, 30.0).read_bytes()[:50_000])
    elif kind == "unplaced":
        write_dem(dem, heights, 30.0, crs=None)
    elif kind == "picture":
        write_dem(dem, np.ones((9, 9), "u1"), 30.0, count=3)
    stations_at([0], [0]).to_csv(tmp_path / "stations.csv", index=False)
    outcome = cli("terrain", tmp_path / "stations.csv", "--dem", dem)
    assert outcome.status == 1 and not outcome.stdout
    assert "dem.tif: " in outcome.stderr and message in outcome.stderr
