"""One dump in several forms: the .raw, and the .sgd and the text that SCTUTIL makes of it."""

import pandas as pd

from gravlog._base.arrays import Booleans
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._tables.samples import has_samples

_READING = ["meter", "utc"]
_ROUNDING_MGAL = 0.0011


def share_samples(readings: pd.DataFrame) -> None:
    """Give a reading's samples to each of its copies, so that whichever is used has them."""
    has = has_samples(readings) & readings["utc"].notna()
    lacks = ~has & (readings["meter_model"] == "cg5") & ~readings["is_sample"]
    if not (has.any() and lacks.any()):
        return
    shared = ["samples", "despike_mgal"]
    givers = readings.loc[has, [*_READING, "reading_mgal", *shared]].drop_duplicates(_READING)
    found = readings.loc[lacks, _READING].join(givers.set_index(_READING), on=_READING)
    same = (found["reading_mgal"] - readings.loc[lacks, "reading_mgal"]).abs() < _ROUNDING_MGAL
    for name in shared:
        readings.loc[found.index[same], name] = found.loc[same, name]


def without_copies(readings: pd.DataFrame, is_binary: Booleans) -> pd.DataFrame:
    """Leave out the binary records that only say again what a row of a meter's file says.

    The text is the one that stays, because it also has the notes. Copies that differ, and those
    in a log, are for `flag_duplicates`.
    """
    if not is_binary.any():
        return readings
    from_meter = (readings["meter_model"] == "cg5") & (readings["visit"] == "")
    rows = readings.assign(is_binary=is_binary)[from_meter & readings["utc"].notna()]
    rows = rows.sort_values("is_binary", kind="stable")
    same = rows.groupby([*_READING, "station", "line"])["reading_mgal"]
    agrees = (rows["reading_mgal"] - same.transform("first")).abs() < _ROUNDING_MGAL
    copies = rows[rows["is_binary"] & agrees & (same.cumcount() > 0)]
    if len(copies):
        message = (
            f"{counted(len(copies), 'record')} in {listed(copies['file'].unique())} only"
            " repeated other readings. Each reading is taken once, with its samples."
        )
        notify(Notice("duplicate-readings", message, severity="note"))
    return readings.drop(index=copies.index).reset_index(drop=True)
