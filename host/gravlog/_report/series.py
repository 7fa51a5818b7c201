"""Every occupation's readings, packed in columns for series.js, which draws one at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats, unix_seconds
from gravlog._report.marks import UGAL_PER_MGAL

# About 30 bytes each. A season of raw samples would otherwise make a file that no laptop opens.
MOST_READINGS = 200_000
MOST_PER_OCCUPATION = 3000
_LEAST_PER_OCCUPATION = 12

# A reading's column: the panel that shows it, its name there, its unit, and its decimals.
_CHANNELS = {
    "tilt_x_arcsec": ("Tilt", "Tilt x", "arcsec", 1),
    "tilt_y_arcsec": ("Tilt", "Tilt y", "arcsec", 1),
    "level_long": ("Level", "Long level", "counts", 0),
    "level_cross": ("Level", "Cross level", "counts", 0),
    "temperature_mk": ("Temp.", "Sensor temperature", "mK", 2),
    "temperature_c": ("Temp.", "Temperature", "°C", 2),
}
# The sum that makes an occupation's gravity.
_TERMS = {
    "reading_mgal": "Reading",
    "tide_mgal": "Tide",
    "ocean_loading_mgal": "Ocean loading",
    "pressure_mgal": "Air pressure",
    "instrument_height_mgal": "Instrument height",
    "elevation_change_mgal": "Elevation change",
    "tilt_mgal": "Tilt",
    "temperature_mgal": "Temperature",
    "meter_drift_mgal": "Meter's own drift",
    "series_mgal": "Trend or settling",
    "scale_mgal": "Scale",
    "tare_mgal": "Tares",
    "drift_mgal": "Drift",
    "offset_mgal": "Meter's zero",
    "gravity_mgal": "Gravity",
}


@dataclass(frozen=True)
class PackedReadings:
    packed: dict[str, Any]
    thinned: bool
    has_series: bool


def pack_series(occupations: pd.DataFrame, readings: pd.DataFrame) -> PackedReadings:
    """The `labelled` occupations, and their readings in µGal from the occupation's value."""
    owner = pd.Index(occupations["occupation"]).get_indexer(readings["occupation"])
    seconds = unix_seconds(readings["utc"])
    order = np.lexsort((seconds, owner))
    order = order[(owner[order] >= 0) & np.isfinite(seconds[order])]
    rows = readings.iloc[order].reset_index(drop=True)
    rows = rows.assign(owner=owner[order], unix_s=seconds[order])
    # An occupation with nothing kept has no value, but its readings still deserve a look.
    zero_mgal = pd.Series(occupations["value_mgal"].to_numpy()[rows["owner"]])
    zero_mgal = zero_mgal.fillna(rows.groupby("owner")["corrected_mgal"].transform("median"))
    rows["ugal"] = UGAL_PER_MGAL * (rows["corrected_mgal"] - zero_mgal)
    shown = _thinned(rows)
    start_s = np.floor(unix_seconds(occupations["start_utc"]))
    flag, flags = pd.factorize(shown["flag"])
    packed = {
        "occupations": _occupations(occupations) | {"start_s": _numbers(start_s, 0)},
        "terms": [
            {"name": title, "mgal": _numbers(occupations[name], 4)}
            for name, title in _TERMS.items()
            if name == "gravity_mgal" or occupations[name].fillna(0.0).any()
        ],
        "first": np.searchsorted(shown["owner"], np.arange(len(occupations) + 1)).tolist(),
        "seconds": _numbers(shown["unix_s"] - start_s[shown["owner"]], 2),
        "ugal": _numbers(shown["ugal"], 1),
        "flag": flag.tolist(),
        "flags": flags.tolist(),
        "channels": [
            {"panel": panel, "name": title, "unit": unit, "values": _numbers(shown[name], decimals)}
            for name, (panel, title, unit, decimals) in _CHANNELS.items()
            if shown[name].notna().any()
        ],
    }
    return PackedReadings(packed, len(shown) < len(rows), bool(rows["owner"].duplicated().any()))


def _occupations(occupations: pd.DataFrame) -> dict[str, Any]:
    texts = ("occupation", "station", "meter", "loop", "when", "flag", "readings", "rejected")
    return {name: occupations[name].tolist() for name in texts} | {
        "sd_ugal": _numbers(UGAL_PER_MGAL * occupations["sd_mgal"], 1),
        "residual_ugal": _numbers(
            UGAL_PER_MGAL * occupations["residual_mgal"].where(occupations["repeated"]), 1
        ),
        **{name: occupations[name].astype(int).tolist() for name in ("is_outlier", "standing")},
    }


def _numbers(values: pd.Series | Floats, decimals: int) -> list[float]:
    """Numbers as short as JSON can write them."""
    rounded = np.round(np.asarray(values, dtype=float), decimals).tolist()
    return [int(value) if value.is_integer() else value for value in rounded]


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Of each stretch of a long series, the highest and lowest reading with each flag.

    So a spike, kept or rejected, is never thinned away.
    """
    group = rows.groupby("owner")
    size = group["owner"].transform("size")
    most = MOST_PER_OCCUPATION
    while most > _LEAST_PER_OCCUPATION and group.size().clip(upper=most).sum() > MOST_READINGS:
        most = int(most * 0.8)
    long = size > most
    if not long.any():
        return rows
    stretch = (group.cumcount() * (most // 2) // size)[long]
    extremes = rows["ugal"][long].fillna(0.0).groupby([rows["owner"], stretch, rows["flag"]])
    chosen = rows.index.isin(extremes.idxmin()) | rows.index.isin(extremes.idxmax())
    return rows[~long | chosen]
