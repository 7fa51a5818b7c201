"""Turn dial readings into milligals."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._base.calibration import Calibration
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.calibration.files import read_calibration
from gravlog._formats.options import ReadOptions
from gravlog._reduction.names import of_meter
from gravlog._tables import flags


def calibrated(readings: pd.DataFrame, paths: Sequence[Path], read: ReadOptions) -> pd.DataFrame:
    """Fill `reading_mgal` from each meter's table, adding an Aliod's feedback."""
    has_dial = readings["dial"].notna() & flags.is_kept(readings)
    meters = list(readings["meter"][has_dial].unique())
    tables = tables_by_meter(meters, paths, read)
    reading_mgal = readings["reading_mgal"].copy()
    for meter, rows in flags.kept(readings).groupby("meter"):
        if meter in tables:
            rows = rows[rows["dial"].notna()]
            dial_mgal = tables[str(meter)].to_mgal(rows["dial"])
            _refuse_outside(rows[np.isnan(dial_mgal)], tables[str(meter)])
            reading_mgal[rows.index] = dial_mgal + rows["feedback_mgal"].fillna(0)
        elif rows["reading_mgal"].isna().any() and rows["dial"].nunique(dropna=False) == 1:
            # While an Aliod's dial stands still it adds only a constant.
            reading_mgal[rows.index] = rows["feedback_mgal"]
    missing = readings[reading_mgal.isna() & flags.is_kept(readings)]
    if len(missing):
        first = missing.iloc[0]
        has_table = first["meter"] in tables
        raise DataError(
            f"Station {first['station']} has no dial reading, though others of its meter have."
            if has_table
            else f"The dial of {of_meter(first['meter'])} needs a calibration table.",
            "Leave it out with --skip." if has_table else "Give it with --calibration FILE.",
            first["file"] or None,
            int(first["file_line"]) or None,
        )
    return readings.assign(reading_mgal=reading_mgal)


def tables_by_meter(
    meters: list[str], paths: Sequence[Path], read: ReadOptions
) -> dict[str, Calibration]:
    """Match by the name in the table, or else of its file. One table serves a lone meter."""
    tables: dict[str, Calibration] = {}
    for path in paths:
        table = read_calibration(path, read)
        named = [meter for meter in meters if _key(meter) == _key(table.meter or path.stem)]
        if not named and len(meters) == len(paths) == 1:
            named = meters
            if table.meter and meters[0]:
                notify(
                    Notice(
                        "calibration-name",
                        f"{path} is for meter {table.meter}, and was used for meter {meters[0]}.",
                        "Check that they are the same meter.",
                    )
                )
        if not named:
            notify(
                Notice(
                    "calibration-unused",
                    f"{path} was not used: it names none of the meters with dial readings"
                    f" ({listed(meters) or 'there are none'}).",
                    "Name the file after its meter.",
                )
            )
        tables |= dict.fromkeys(named, table)
    return tables


def _key(meter: str) -> str:
    return "".join(filter(str.isalnum, meter)).casefold()


def _refuse_outside(rows: pd.DataFrame, table: Calibration) -> None:
    if len(rows):
        first = rows.iloc[0]
        raise DataError(
            f"The dial reading {first['dial']:g} at station {first['station']} is outside the"
            f" calibration table, which runs from {table.dials[0]:g} to {table.dials[-1]:g}.",
            "Correct a slip of the pen, give the whole table, or leave it out with --skip.",
            first["file"] or None,
            int(first["file_line"]) or None,
        )
