"""What GPX and KML share: stations as points, a route's days, and XML that holds any text."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.exchange.usgs.card_place import east_longitude
from gravlog._formats.tables.plain_values import plain_columns

Row = dict[str, Any]

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_POSITION = {"latitude_deg", "longitude_deg"}
_EXPORT_AGAIN = "Export the points again, as GPX, KML or CSV."


def placed_rows(stations: pd.DataFrame) -> list[Row]:
    """The stations that have a position, without their empty cells. The others are named."""
    columns = plain_columns(stations)
    rows = [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]
    placed = [row for row in rows if row.keys() >= _POSITION]
    remedy = "Give a station table with their positions too."
    if not placed:
        raise DataError("No station has a position, which this format needs.", remedy)
    if names := tuple(row["station"] for row in rows if not row.keys() >= _POSITION):
        message = f"These have no position, and were left out: {listed(names)}."
        notify(Notice("no-point", message, remedy, stations=names))
    return [{**row, "longitude_deg": east_longitude(row["longitude_deg"])} for row in placed]


def route_days(route: pd.DataFrame | None, rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each day's title, with its stations in order."""
    if route is None:
        return {}
    by_name = {row["station"]: row for row in rows}
    return {
        f"Day {day}": [by_name[name] for name in stops["station"] if name in by_name]
        for day, stops in route.sort_values("order", kind="stable").groupby("day")
    }


def child(
    parent: ElementTree.Element, tag: str, text: object = None, **attributes: str
) -> ElementTree.Element:
    """Add an element."""
    element = ElementTree.SubElement(parent, tag, attributes)
    element.text = None if text is None else str(text)
    return element


def xml_text(root: ElementTree.Element) -> str:
    """The document, in which a character that XML cannot hold becomes U+FFFD."""
    ElementTree.indent(root)
    text = NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def has_root(lines: Sequence[str], tag: str) -> bool:
    """Whether a text is XML that opens with this element."""
    start = "".join(line[:1000] for line in lines[:20]).lstrip()
    return start.startswith("<") and re.search(rf"<(\w+:)?{tag}[\s>]", start) is not None


def parsed(text: str, path: Path) -> ElementTree.Element:
    """A document's root."""
    if "<!ENTITY" in text:  # which could make a small file unpack to any size
        raise DataError("This XML defines entities, which are not read.", _EXPORT_AGAIN, path)
    try:
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        line = getattr(error, "position", (None,))[0]
        raise DataError("This XML is damaged or cut short.", _EXPORT_AGAIN, path, line) from error


def point_table(rows: Sequence[Row], path: Path) -> pd.DataFrame:
    """The points that were read."""
    if not rows:
        raise DataError("There are no waypoints or placemarks here.", _EXPORT_AGAIN, path)
    return pd.DataFrame(rows).dropna(axis="columns", how="all")
