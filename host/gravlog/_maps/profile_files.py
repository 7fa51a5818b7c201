"""A profile's files: pictures, its table, and its line and stations as GeoJSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._maps.files import GEOJSON, TABLE, check_names, feature, geojson_text, write_all
from gravlog._maps.options import ProfileOptions
from gravlog._maps.profile import Profile, make_profile
from gravlog._maps.quantity import read_quantity


def write_profile(
    table: Path,
    output: Path | Sequence[Path],
    options: ProfileOptions,
    read: ReadOptions = DEFAULT_READ_OPTIONS,
) -> Profile:
    """Write each output in the format that its name says. Only pictures need an extra."""
    outputs = [output] if isinstance(output, Path) else list(output)
    check_names(outputs)
    profile = make_profile(read_quantity(table, options, read), options)

    def content(path: Path) -> bytes | str | pd.DataFrame:
        if path.suffix.lower() == TABLE:
            return profile.table()
        if path.suffix.lower() in GEOJSON:
            return geojson_text(_features(profile), profile.quantity.verdict)
        from gravlog._maps.figures.profile import profile_picture

        return profile_picture(profile, options, path)

    write_all({path: content(path) for path in outputs})
    return profile


def _features(profile: Profile) -> list[dict[str, Any]]:
    rows = json.loads(profile.table().to_json(orient="records", double_precision=8))
    return [
        feature("LineString", profile.corners_deg, length_m=round(profile.line.length_m, 1)),
        *(
            feature("Point", np.array([row.pop("longitude_deg"), row.pop("latitude_deg")]), **row)
            for row in rows
        ),
    ]
