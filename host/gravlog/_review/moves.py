"""What a step did to the stations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._tables.stations import DECLARED

_LEAST_MGAL = 0.0001  # the last decimal that the page shows
# A density or a height moves the anomalies, and leaves gravity where it was.
_COMPARED = ("gravity_mgal", "complete_bouguer_mgal", "simple_bouguer_mgal", "free_air_mgal")


@dataclass(frozen=True)
class Moves:
    """`table` has station, change_mgal, sd_before_mgal and sd_mgal, the largest change first.

    `common_mgal` is a change that all the stations share, as after a new base value.
    """

    quantity: str
    table: pd.DataFrame
    common_mgal: float
    new: list[str]
    gone: list[str]


def moves_between(before: pd.DataFrame, after: pd.DataFrame) -> Moves:
    """Compare two station tables, by the first quantity in which they differ."""
    before, after = before.set_index("station"), after.set_index("station")
    both = after.index.intersection(before.index, sort=False)
    old, now = (table.reindex(index=both, columns=list(_COMPARED)) for table in (before, after))
    changes = (now - old).astype(float)
    column = next((name for name in changes if changes[name].abs().max() >= _LEAST_MGAL), None)
    change_mgal = changes[column or "gravity_mgal"].dropna()
    is_common = column and len(change_mgal) > 1 and np.ptp(change_mgal) < _LEAST_MGAL
    common_mgal = float(change_mgal.mean()) if is_common else 0.0
    table = pd.DataFrame(
        {
            "change_mgal": change_mgal - common_mgal,
            "sd_before_mgal": before["sd_mgal"].reindex(change_mgal.index),
            "sd_mgal": after["sd_mgal"].reindex(change_mgal.index),
        }
    )
    table = table[table["change_mgal"].abs() >= _LEAST_MGAL]
    had, has = (each.index[each["gravity_mgal"].notna()] for each in (before, after))
    return Moves(
        DECLARED[str(column or "gravity_mgal")].title,
        table.sort_values("change_mgal", key=abs, ascending=False).reset_index(),
        common_mgal,
        has.difference(had, sort=False).tolist(),
        had.difference(has, sort=False).tolist(),
    )


def change_text(change_mgal: float) -> str:
    """With its sign, in the unit that suits its size."""
    if abs(change_mgal) >= 1:
        return f"{change_mgal:+.3f} mGal".replace("-", "−")
    return f"{1000 * change_mgal:+.1f} µGal".replace("-", "−")
