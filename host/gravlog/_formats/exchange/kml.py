"""Stations as the placemarks of KML 2.2, for Google Earth or a GIS."""

import html
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from gravlog._base.csv_output import csv_text
from gravlog._formats.exchange import waypoints
from gravlog._formats.exchange.waypoints import Row, child

_NAMESPACE = "http://www.opengis.net/kml/2.2"
_IN_THE_POINT = ("station", "latitude_deg", "longitude_deg")


def kml_text(stations: pd.DataFrame, route: pd.DataFrame | None = None, remark: str = "") -> str:
    """A placemark with every column for each station, and a line for each day of `route`."""
    rows = waypoints.placed_rows(stations)
    root = ElementTree.Element("kml", xmlns=_NAMESPACE)
    document = child(root, "Document")
    child(document, "name", "Gravity stations")
    if remark:
        child(document, "description", html.escape(remark))  # viewers take it for HTML
    for row in rows:
        mark = child(document, "Placemark")
        child(mark, "name", row["station"])
        facts = child(mark, "ExtendedData")
        for name, value in row.items():
            if name not in _IN_THE_POINT:
                child(child(facts, "Data", name=name), "value", value)
        child(child(mark, "Point"), "coordinates", _place(row))
    for title, stops in waypoints.route_days(route, rows).items():
        mark = child(document, "Placemark")
        child(mark, "name", title)
        line = child(mark, "LineString")
        child(line, "tessellate", 1)
        child(line, "coordinates", " ".join(map(_place, stops)))
    return waypoints.xml_text(root)


def _place(row: Row) -> str:
    return f"{row['longitude_deg']:.8f},{row['latitude_deg']:.8f}"


def kml_as_csv(text: str, path: Path) -> str:
    """The points and their data as CSV. A point's third coordinate is seldom a real height."""
    rows = []
    for mark in waypoints.parsed(text, path).iterfind(".//{*}Placemark"):
        if (place := mark.findtext("{*}Point/{*}coordinates")) is not None:
            longitude, latitude, *_ = *place.strip().split(","), ""
            own = dict(
                zip(_IN_THE_POINT, (mark.findtext("{*}name"), latitude, longitude), strict=True)
            )
            facts = {
                data.get("name"): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")
            }
            facts |= {data.get("name"): data.text for data in mark.iterfind(".//{*}SimpleData")}
            rows.append(
                {**own, **{name: facts[name] for name in facts if name and name not in own}}
            )
    return csv_text(waypoints.point_table(rows, path))
