"""The formats in which maps and profiles are written."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats
from gravlog._base.csv_output import write_csv
from gravlog._base.errors import UsageError, import_extra
from gravlog._base.output import write_atomically
from gravlog._tables.verdicts import VERDICT

PICTURES = (".png", ".svg", ".pdf")
GEOJSON = (".geojson", ".json")
TABLE = ".csv"
_DEGREE_DECIMALS = 7  # a centimetre


def check_names(
    paths: Iterable[Path], known: tuple[str, ...] = (*PICTURES, *GEOJSON, TABLE)
) -> None:
    """Refuse, before any work is done, a name that says no format, or a picture with no library."""
    for path in paths:
        if path.suffix.lower() not in known:
            raise UsageError(
                f"The name {path.name} does not say which format to write.",
                f"End it in {', '.join(known[:-1])} or {known[-1]}.",
            )
        if path.suffix.lower() in PICTURES:
            import_extra("matplotlib", "maps")


def write_all(contents: Mapping[Path, bytes | str | pd.DataFrame]) -> None:
    """Write files whose contents are all ready, so that a failure to draw leaves no mixed set."""
    for path, content in contents.items():
        if isinstance(content, pd.DataFrame):
            write_csv(content, path)
        else:
            write_atomically(path, content)


def feature(kind: str, lonlat_deg: Floats, **properties: object) -> dict[str, Any]:
    """A Point from (2,), or a LineString from (2, n), which stays whole across 180°."""
    if lonlat_deg.ndim == 2:
        lonlat_deg = np.stack([np.unwrap(lonlat_deg[0], period=360), lonlat_deg[1]])
    geometry = {"type": kind, "coordinates": lonlat_deg.T.round(_DEGREE_DECIMALS).tolist()}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson_text(features: list[dict[str, Any]], verdict: str) -> str:
    """A collection in WGS 84, whose features carry the verdict of a survey that is not good."""
    if verdict:
        features = [
            one | {"properties": one["properties"] | {VERDICT: verdict}} for one in features
        ]
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"
