"""Stations as the waypoints of GPX 1.1, which hand-held receivers and phones load."""

from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from gravlog._base.csv_output import csv_text
from gravlog._formats.exchange import waypoints
from gravlog._formats.exchange.waypoints import Row, child

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_DESCRIBED = {
    "gravity_mgal": "gravity",
    "sd_mgal": "SD",
    "free_air_mgal": "free-air",
    "simple_bouguer_mgal": "simple Bouguer",
    "complete_bouguer_mgal": "complete Bouguer",
}


def gpx_text(stations: pd.DataFrame, route: pd.DataFrame | None = None, remark: str = "") -> str:
    """A waypoint for each station, and a route for each day of `route` (day, order, station)."""
    rows = waypoints.placed_rows(stations)
    root = ElementTree.Element("gpx", version="1.1", creator="gravlog", xmlns=_NAMESPACE)
    if remark:
        child(child(root, "metadata"), "desc", remark)
    for row in rows:
        point = _point(root, "wpt", row)
        facts = [
            f"{title} {row[name]:.3f} mGal"
            for name, title in _DESCRIBED.items()
            if isinstance(row.get(name), float)
        ]
        facts += [f"survey verdict: {row['survey_verdict']}"] if "survey_verdict" in row else []
        if facts:
            child(point, "desc", "; ".join(facts))
    for title, stops in waypoints.route_days(route, rows).items():
        day = child(root, "rte")
        child(day, "name", title)
        for row in stops:
            _point(day, "rtept", row)
    return waypoints.xml_text(root)


def _point(parent: ElementTree.Element, tag: str, row: Row) -> ElementTree.Element:
    longitude_deg = -180 if row["longitude_deg"] == 180 else row["longitude_deg"]  # as GPX demands
    point = child(parent, tag, lat=f"{row['latitude_deg']:.8f}", lon=f"{longitude_deg:.8f}")
    if "height_m" in row:
        child(point, "ele", f"{row['height_m']:.3f}")
    child(point, "name", row["station"])
    return point


def gpx_as_csv(text: str, path: Path) -> str:
    """The waypoints as CSV, to be read like any other table."""
    rows = [
        {
            "station": point.findtext("{*}name", ""),
            "latitude_deg": point.get("lat"),
            "longitude_deg": point.get("lon"),
            "height_m": point.findtext("{*}ele"),
        }
        for point in waypoints.parsed(text, path).iterfind("{*}wpt")
    ]
    return csv_text(waypoints.point_table(rows, path))
