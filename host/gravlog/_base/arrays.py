"""Array types, and times as plain numbers."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Booleans = NDArray[np.bool_]


def unix_seconds(times: pd.Series) -> Floats:
    """Seconds since 1970 UTC; NaN for NaT."""
    since = times.to_numpy("datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(since / np.timedelta64(1, "s"), dtype=np.float64)


def utc_times(unix_s: Floats) -> pd.DatetimeIndex:
    """Undo `unix_seconds`, to the millisecond."""
    return pd.to_datetime(np.round(unix_s * 1000), unit="ms", utc=True).as_unit("us")
