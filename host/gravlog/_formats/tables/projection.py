"""Eastings and northings as WGS 84 latitudes and longitudes."""

import re

import numpy as np

from gravlog._base.arrays import Booleans, Floats
from gravlog._base.errors import DataError, UsageError, import_extra, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.chosen import pasted
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.rows import Rows
from gravlog._formats.tables.stated_units import stated_factors
from gravlog._formats.text.damage import at_lines, quoted

_CODE_ABOVE = re.compile(r"(?i)\bEPSG\b[ \t:=,;]*(\d{4,6})\b")
_MARGIN_DEG = 3.0  # surveys do run past the edge of their zone


def epsg_code(layout: Layout, rows: Rows, options: ReadOptions) -> int | None:
    """The table's own code, from a column or a title row; else --epsg."""
    codes = set(_CODE_ABOVE.findall(layout.preamble)[:1])
    if "epsg" in layout:
        codes = set(re.findall(r"\d{4,6}", " ".join(rows.column(layout["epsg"].place).texts)))
    if len(codes) > 1:
        raise DataError(
            f"The rows are in different systems: EPSG {' and '.join(sorted(codes))}.",
            "Export all the positions in one system.",
            layout.source.path,
            layout.line,
        )
    return int(codes.pop()) if codes else options.epsg


def unproject(
    easting: Floats, northing: Floats, layout: Layout, rows: Rows, options: ReadOptions
) -> tuple[Floats, Floats]:
    """Latitude and longitude. The coordinates are in metres if their titles give a unit."""
    path, code = layout.source.path, epsg_code(layout, rows, options)
    if code is None:
        titles = " and ".join(quoted(layout[name].title) for name in ("easting_m", "northing_m"))
        may_be_degrees = not ((np.abs(easting) > 360) | (np.abs(northing) > 90)).any()
        raise DataError(
            f"Nothing says which coordinate system {titles} are in.",
            "Give its code, such as --epsg 32735 for UTM zone 35 S or --epsg 4326 for degrees.",
            path,
            layout.line,
            ("--epsg", "4326" if may_be_degrees else "CODE"),
        )
    pyproj = import_extra("pyproj", "terrain")
    try:
        system = pyproj.CRS.from_epsg(code)
        if not (system.is_projected or system.is_geographic):
            raise pyproj.exceptions.CRSError("not horizontal")
        transformer = pyproj.Transformer.from_crs(system.to_2d(), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise UsageError(
            f"EPSG {code} is not a known system of map coordinates.",
            "Give the code that the GPS software shows, such as --epsg 32735 for UTM zone 35 S.",
        ) from error
    unit_m = system.axis_info[0].unit_conversion_factor if system.is_projected else 1.0
    if unit_m != 1.0:
        _require_height_unit(layout, rows, options, code)
    scale = 1.0 if layout["easting_m"].factor is None else unit_m
    longitude, latitude = transformer.transform(
        (easting / scale).tolist(), (northing / scale).tolist()
    )
    valid = (np.abs(latitude) <= 90) & np.isfinite(longitude)
    latitude, longitude = np.where(valid, latitude, np.nan), np.where(valid, longitude, np.nan)
    outside = ~_inside(latitude, longitude, system.area_of_use.bounds) & ~np.isnan(
        easting + northing
    )
    if outside.any():
        problem = f"Positions fall outside the area of EPSG {code} ({system.name})"
        swapped = (
            *layout.option("easting_m", place=layout["northing_m"].place),
            *layout.option("northing_m", place=layout["easting_m"].place),
        )
        remedy = f"Check the code and the units. If the two are swapped, give {pasted(swapped)}"
        if outside.sum() > np.count_nonzero(~np.isnan(easting + northing)) / 2:
            raise DataError(f"{problem}.", remedy, path, int(rows.grid.lines[outside][0]), swapped)
        message = f"{problem} on {at_lines(rows.grid.lines[outside].tolist())}."
        notify(Notice("outside-projection", located(message, path, None), remedy))
    return latitude, longitude


def _inside(
    latitude: Floats, longitude: Floats, bounds: tuple[float, float, float, float]
) -> Booleans:
    west, south, east, north = bounds
    span = (east - west) % 360 or 360
    across = (longitude - west + _MARGIN_DEG) % 360 <= span + 2 * _MARGIN_DEG
    return across & (latitude >= south - _MARGIN_DEG) & (latitude <= north + _MARGIN_DEG)


def _require_height_unit(layout: Layout, rows: Rows, options: ReadOptions, code: int) -> None:
    if "height_m" not in layout or layout["height_m"].factor or options.height_unit:
        return
    if stated_factors("height_m", layout, rows) is None:
        raise DataError(
            f"EPSG {code} is not in metres, and {quoted(layout['height_m'].title)} has no unit.",
            "Give --height-unit ft or --height-unit m.",
            layout.source.path,
            layout.line,
            ("--height-unit", "ft"),
        )
