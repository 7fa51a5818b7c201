"""A map's files: pictures, contours as GeoJSON, and the table of its stations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.errors import import_extra
from gravlog._base.output import refuse_overwriting
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._maps.contour_map import ContourMap, Layer, make_map
from gravlog._maps.files import GEOJSON, TABLE, check_names, feature, geojson_text, write_all
from gravlog._maps.options import MapOptions
from gravlog._maps.quantity import read_quantity
from gravlog._tables.stations import POSITION
from gravlog._tables.verdicts import marked


def write_map(
    table: Path,
    output: Path | Sequence[Path],
    options: MapOptions,
    read: ReadOptions = DEFAULT_READ_OPTIONS,
) -> tuple[ContourMap, list[Path]]:
    """Write each output in the format that its name says. Returns the map and all its files.

    With a regional field, the outputs show the residual. The regional part goes to files named
    NAME-regional, and both parts at the stations to NAME-parts.csv, unless a table is asked for.
    """
    outputs = [output] if isinstance(output, Path) else list(output)
    check_names(outputs)
    files = dict.fromkeys(outputs, 0)
    if options.regional != "none":
        drawn = [path for path in outputs if path.suffix.lower() != TABLE]
        files |= {path.with_stem(f"{path.stem}-regional"): 1 for path in drawn}
        if drawn == outputs:
            files[outputs[0].with_name(f"{outputs[0].stem}-parts{TABLE}")] = 0
    refuse_overwriting(files, [table])
    for library in ("matplotlib", "verde", "pyproj", "harmonica"):
        import_extra(library, "maps")
    from gravlog._maps.figures.contours import map_picture

    made = make_map(read_quantity(table, options, read), options)

    def content(path: Path, layer: Layer) -> bytes | str | pd.DataFrame:
        if path.suffix.lower() == TABLE:
            return _stations(made)
        if path.suffix.lower() in GEOJSON:
            return geojson_text(_contours(made, layer), made.quantity.verdict)
        return map_picture(made, layer, options, path)

    write_all({path: content(path, made.layers[layer]) for path, layer in files.items()})
    return made, list(files)


def _stations(made: ContourMap) -> pd.DataFrame:
    rows = made.stations
    table = rows[["station", *POSITION]].assign(**{made.quantity.column: rows["value_mgal"]})
    parts = rows.filter(["regional_mgal", "residual_mgal"])
    return marked(table.assign(**parts), made.quantity.verdict)


def _contours(made: ContourMap, layer: Layer) -> list[dict[str, Any]]:
    grid = made.grid
    tracer = import_extra("contourpy", "maps").contour_generator(
        grid.east_m, grid.north_m, layer.values_mgal, line_type="Separate"
    )
    column = f"{layer.part}_mgal" if layer.part else made.quantity.column
    return [
        feature("LineString", grid.plane.lonlat_deg(*line.T), value_mgal=level, quantity=column)
        for level in layer.levels_mgal.tolist()
        for line in tracer.lines(level)
        if len(line) > 1
    ]
