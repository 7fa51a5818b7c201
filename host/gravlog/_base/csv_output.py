"""The one way in which gravlog writes a table as CSV."""

import csv
import io
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from gravlog._base.output import guard_text, write_atomically

# Decimals by the unit at the end of a column's name: a hundredth of a µGal, a millimetre.
_DECIMALS = {"mgal": 5, "ugal": 2, "deg": 8, "m": 4, "s": 3}
_OTHER_DECIMALS = 8


def utc_text(times: pd.Series) -> pd.Series:
    """ISO 8601 in UTC, with milliseconds only if some time has them."""
    naive = times.dt.tz_convert(None) if times.dt.tz is not None else times
    naive = naive.dt.round("ms")
    unit: Literal["s", "ms"] = "ms" if (naive.dt.microsecond > 0).any() else "s"
    texts = np.datetime_as_string(naive.to_numpy("datetime64[ms]"), unit, "UTC")
    return pd.Series(texts, index=times.index, dtype=str).where(times.notna(), "")


def rounded(name: str, column: pd.Series) -> pd.Series:
    """Round a column of numbers as its unit deserves, leaving no negative zero."""
    unit = "" if "_per_" in name else name.rpartition("_")[2]
    return column.round(_DECIMALS.get(unit, _OTHER_DECIMALS)) + 0.0


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV, with rounded numbers, ISO times and text that is safe in a spreadsheet."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(_text, table.columns))
    writer.writerows(zip(*(_cells(str(name), table[name]) for name in table), strict=True))
    return text.getvalue()


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8. Beyond ASCII it gets a byte-order mark, without which Excel garbles it."""
    text = csv_text(table)
    write_atomically(path, text if text.isascii() else f"\ufeff{text}")


def _text(value: object) -> str:
    return guard_text(str(value)).replace("\r\n", "\n").replace("\r", "\n")


def _decimal(number: float) -> str:
    text = repr(number)
    return np.format_float_positional(number, trim="0") if "e" in text else text


def _cells(name: str, column: pd.Series) -> list[str]:
    """Formatting each distinct value once is several times as quick as DataFrame.to_csv."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return utc_text(column).tolist()
    if pd.api.types.is_float_dtype(column):
        codes, numbers = pd.factorize(rounded(name, column).to_numpy(np.float64))
        texts = [_decimal(number) for number in numbers.tolist()]
    else:
        codes, values = pd.factorize(column)
        texts = [_text(value) for value in values.tolist()]
    return list(np.array([*texts, ""], dtype=object)[codes])  # the code -1 is for NaN
