from xml.etree import ElementTree

import numpy as np
from pytest import approx

from support.monitoring import lattice, saved


def test_each_day_is_a_route_in_the_order_of_the_plan(cli, tmp_path):
    stations = lattice(5, 1000, np.random.default_rng(0))
    words = ["--base", "S0", "--route", tmp_path / "r.gpx", "--route", tmp_path / "r.KML"]
    stops = cli("plan", saved(stations, tmp_path / "s.csv"), *words).table
    gpx, kml = (ElementTree.parse(tmp_path / name) for name in ("r.gpx", "r.KML"))
    assert len(gpx.findall("{*}wpt")) == 25
    days = [day for _, day in stops.groupby("day")]
    lines = kml.findall(".//{*}LineString/{*}coordinates")
    for day, route, line in zip(days, gpx.findall("{*}rte"), lines, strict=True):
        assert [name.text for name in route.findall("{*}rtept/{*}name")] == list(day["station"])
        longitudes = [float(point.split(",")[0]) for point in line.text.split()]
        assert longitudes == approx(list(day["longitude_deg"]), abs=1e-7)


def test_a_wrong_name_writes_nothing(cli, tmp_path):
    table = saved(lattice(2, 100, np.random.default_rng(0)), tmp_path / "s.csv")
    outcome = cli("plan", table, "--base", "S0", "-o", tmp_path / "p.csv", "--route", "r.shp")
    assert outcome.status == 2 and list(tmp_path.iterdir()) == [table]
