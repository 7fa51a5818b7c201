"""Stations as GeoJSON points (RFC 7946), which every GIS opens."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.csv_output import csv_text
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.exchange.usgs.card_place import east_longitude
from gravlog._formats.tables.plain_values import plain_columns

# No line of JSON starts so. These are comments, and the fence around pasted text.
_ASIDE = re.compile(r"^[ \t]*(//|#|```).*", re.MULTILINE)
_EXPORT_AGAIN = "Export a layer of points as GeoJSON in WGS 84 (EPSG:4326), or as CSV."


def geojson_text(stations: pd.DataFrame, remark: str = "") -> str:
    """A feature for each station, with every column as a property.

    Points have no third coordinate: GeoJSON's is above the ellipsoid, and height_m seldom is.
    """
    columns = plain_columns(stations)
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if names := tuple(row["station"] for row in rows if _point(row) is None):
        message = f"These have no position, so a map will not show them: {listed(names)}."
        notify(Notice("no-point", message, "Give a table of their positions too.", stations=names))
    features = ",\n".join(
        json.dumps({"type": "Feature", "geometry": _point(row), "properties": row}) for row in rows
    )
    about = f'"description": {json.dumps(remark)}, ' if remark else ""
    return f'{{"type": "FeatureCollection", {about}"features": [\n{features}\n]}}\n'


def looks_like_geojson(lines: Sequence[str]) -> bool:
    """Whether the text opens an object with features."""
    text = _ASIDE.sub("", "\n".join(lines))
    return text.lstrip().startswith("{") and '"Feature' in text


def geojson_as_csv(text: str, path: Path) -> str:
    """The points and their properties as CSV, to be read like any other table."""
    try:
        document = json.loads(_ASIDE.sub("", text), parse_float=str, parse_int=str)
        system = json.dumps(document.get("crs"))
        if document.get("crs") and "CRS84" not in system and "4326" not in system:
            raise DataError("These points are not in WGS 84 degrees.", _EXPORT_AGAIN, path)
        rows = [_row(feature) for feature in document.get("features", [document])]
    except json.JSONDecodeError as error:
        raise DataError(
            f"This is not JSON: {error.msg}.", _EXPORT_AGAIN, path, error.lineno
        ) from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise DataError(
            "This is not a GeoJSON collection of points.", _EXPORT_AGAIN, path
        ) from None
    return csv_text(pd.DataFrame(rows))


def _point(row: dict[str, Any]) -> dict[str, Any] | None:
    latitude_deg, longitude_deg = row.get("latitude_deg"), row.get("longitude_deg")
    if latitude_deg is None or longitude_deg is None:
        return None
    return {"type": "Point", "coordinates": [round(east_longitude(longitude_deg), 8), latitude_deg]}


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    """The geometry wins over the properties, since that is what a GIS moves."""
    row = dict(feature["properties"] or {})
    if geometry := feature["geometry"]:
        longitude_deg, latitude_deg, *_ = map(float, geometry["coordinates"])
        row.update(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    return row
