"""The USGS accuracy codes (Plouff 2000, appendix 1; Barnes 1972, table 5).

A code is the first class whose limit holds the error, and is text: "" where none applies.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

_PLOUFF_CODES = ("site_code", "height_code", "position_code", "gravity_code")
_HEIGHT_LIMITS_M = (0.05, 0.15, 0.3, 0.6, 1.5, 3.0, 6.0, 15.0, 30.0)
_POSITION_LIMITS_M = (13.0, 25.0, 65.0, 130.0, 250.0, 650.0, 1300.0, 2500.0, 5000.0)
_GRAVITY_LIMITS_MGAL = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)


def anomaly_code(sd_mgal: ArrayLike) -> NDArray[np.str_]:
    """From "1" for 0.01 mGal to "9" for 5 mGal, and "10" beyond."""
    return _classified(sd_mgal, _GRAVITY_LIMITS_MGAL, beyond="10")


def with_codes(stations: pd.DataFrame) -> pd.DataFrame:
    """Keep the codes that a table has, and fill the gaps that its errors decide."""
    table = stations.copy()
    for code, error, limits, beyond in (
        ("height_code", "height_sd_m", _HEIGHT_LIMITS_M, "9"),
        ("position_code", "position_sd_m", _POSITION_LIMITS_M, "9"),
        ("gravity_code", "sd_mgal", _GRAVITY_LIMITS_MGAL, "9"),
        ("anomaly_code", "simple_bouguer_sd_mgal", _GRAVITY_LIMITS_MGAL, "10"),
    ):
        if error in table:
            decided = _classified(table[error], limits, beyond)
            given = table[code].fillna("") if code in table else ""
            table[code] = np.where(given == "", decided, given)
    return table


def split_accuracy_code(stations: pd.DataFrame) -> pd.DataFrame:
    """Give each character of an accuracy_code like G533 a column, unless the table has it."""
    if "accuracy_code" not in stations:
        return stations
    # Fewer than four bare digits are unclear: "253" may have lost a blank at either end.
    codes = stations["accuracy_code"]
    codes = codes.where(codes.str.fullmatch(r"[A-Za-z][0-9 ]{0,3}|[0-9]{4}"), "")
    parts = {name: codes.str[at : at + 1].str.strip() for at, name in enumerate(_PLOUFF_CODES)}
    return stations.assign(**{name: part for name, part in parts.items() if name not in stations})


def _classified(errors: ArrayLike, limits: tuple[float, ...], beyond: str) -> NDArray[np.str_]:
    values = np.asarray(errors, dtype=np.float64)
    names = np.array([*"123456789", beyond])
    return np.where(values >= 0, names[np.searchsorted(limits, values)], "")
