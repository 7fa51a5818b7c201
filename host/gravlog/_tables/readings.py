"""The readings table: what every reader gives, and the reduction takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

FIXED_COLUMNS = (
    "station",
    "utc",  # start of the reading; NaT if the file cannot tell
    "meter",
    "reading_mgal",  # without the meter's tide; NaN if it needs a calibration table
    "sd_mgal",  # scatter of the samples, not the error of their mean
    "duration_s",
    "meter_tide_mgal",  # the correction the meter computed, whether or not it applied it
)

# Each column's value where a file says nothing.
_BLANKS: dict[str, Any] = {
    "station": "",
    "utc": pd.NaT,
    "meter": "",
    "reading_mgal": np.nan,
    "sd_mgal": np.nan,
    "duration_s": np.nan,
    "meter_tide_mgal": np.nan,
    "meter_model": "",  # cg3, cg5, cg6, burris, aliod, or "" for a field book
    "line": "",
    "loop": "",
    "visit": "",  # any change of this text starts a new occupation
    "flag": "",  # why the source rejects this reading
    "is_sample": False,  # a single Aliod sample, not an average
    "dial": np.nan,
    "feedback_mgal": np.nan,  # the Aliod's part of the reading, added to the dial's
    "latitude_deg": np.nan,  # the station's own position
    "longitude_deg": np.nan,
    "height_m": np.nan,
    "meter_latitude_deg": np.nan,  # the survey's site as set in the meter or logger
    "meter_longitude_deg": np.nan,
    "utc_offset_h": np.nan,  # the meter's clock less UTC, as used to make `utc`
    "instrument_height_m": np.nan,
    "tilt_x_arcsec": np.nan,
    "tilt_y_arcsec": np.nan,
    "level_long": np.nan,  # Aliod level counts
    "level_cross": np.nan,
    "temperature_mk": np.nan,  # Scintrex sensor, from its set point
    "tempco_mgal_per_mk": np.nan,
    "temperature_c": np.nan,
    "battery_v": np.nan,
    "meter_drift_mgal": np.nan,  # the drift correction that the meter added to the reading
    "file": "",
    "file_line": 0,
}
COLUMNS = tuple(_BLANKS)


def readings_table(columns: Mapping[str, object] | pd.DataFrame) -> pd.DataFrame:
    """Complete some columns (arrays, or scalars for all rows) to a whole readings table."""
    given = pd.DataFrame(columns).reset_index(drop=True)
    table = {}
    for name, blank in _BLANKS.items():
        if name == "utc":
            times = given[name] if name in given else pd.Series(pd.NaT, index=given.index)
            table[name] = pd.to_datetime(times, utc=True, format="ISO8601").dt.as_unit("us")
        elif name in given:
            table[name] = given[name].fillna(blank).astype(type(blank))
        else:
            table[name] = pd.Series(blank, index=given.index, dtype=type(blank))
    return pd.DataFrame(table, copy=False)


def for_listing(readings: pd.DataFrame) -> pd.DataFrame:
    """The fixed columns, and those others that say something about a reading."""
    others = [
        name
        for name in COLUMNS[len(FIXED_COLUMNS) :]
        if name not in ("file", "file_line")
        and (readings[name].notna() & (readings[name] != _BLANKS[name])).any()
    ]
    return readings[[*FIXED_COLUMNS, *others]]
