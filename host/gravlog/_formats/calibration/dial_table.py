"""From the rows of a maker's table to one continuous curve, with a check for typing slips."""

from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Floats
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify

_ROUNDING_MGAL = 0.006  # makers print values to 0.01 mGal
_SLIP_MGAL = 0.025
_SLIP_OF_SLOPE = 0.002  # real factors change by a tenth of this from row to row
_LEAST_FACTOR = 1e-4  # below any meter's, and above the rise of a column of factors
_ENDLESS_DIAL = 100_000.0
_COMPARE = "Compare it with the maker's table."


def dial_curve(rows: pd.DataFrame, path: Path, interval: float | None) -> tuple[Floats, Floats]:
    """Dials and milligals from dial, value_mgal and factor (either may be absent), by line.

    Factors have more digits than values, so where the two agree to the values' rounding the
    factors are summed. A factor on the last row carries the table one interval further.
    """
    rows = rows.reindex(columns=["dial", "value_mgal", "factor"])
    rows = rows.drop_duplicates().sort_values("dial", kind="stable")
    dials, values, factors = (rows[name].to_numpy(np.float64) for name in rows)
    steps = np.diff(dials)
    _refuse(steps < 1e-6, rows, path, "This dial reading is here twice, with different values.")
    summed = np.nan_to_num(values[0]) + np.concatenate([[0], np.cumsum(steps * factors[:-1])])
    if np.isnan(values).all() or (np.abs(summed - values) <= _ROUNDING_MGAL).all():
        values = summed
    level = ~(np.diff(values) > _LEAST_FACTOR * steps)
    _refuse(level, rows, path, "The value in mGal does not rise from the row before.")
    _warn_of_slips(rows, steps, values, path)
    if factors[-1] > 0:
        further = steps[-1] if len(steps) else interval or _ENDLESS_DIAL
        dials = np.append(dials, dials[-1] + further)
        values = np.append(values, values[-1] + factors[-1] * further)
    if len(dials) < 2:
        raise DataError("A table needs two rows, or one with a factor.", _COMPARE, path)
    return dials, values


def _refuse(wrong: Booleans, rows: pd.DataFrame, path: Path, problem: str) -> None:
    if wrong.any():
        raise DataError(problem, _COMPARE, path, int(rows.index[int(wrong.argmax()) + 1]))


def _warn_of_slips(rows: pd.DataFrame, steps: Floats, values: Floats, path: Path) -> None:
    rises = np.diff(values)
    factors = rows["factor"].to_numpy()[:-1]
    nearby = pd.Series(rises / steps).rolling(5, center=True, min_periods=1).median().to_numpy()
    slips = np.abs(rises - factors * steps) > _SLIP_MGAL
    slips |= np.abs(rises - nearby * steps) > _SLIP_MGAL + _SLIP_OF_SLOPE * rises
    if slips.any():
        row = int(slips.argmax())
        message = (
            f"From dial {rows['dial'].iloc[row]:g} to this row the table rises by "
            f"{rises[row]:.3f} mGal, which its factor or its neighbours do not bear out."
        )
        notify(
            Notice("calibration-slip", located(message, path, int(rows.index[row + 1])), _COMPARE)
        )
