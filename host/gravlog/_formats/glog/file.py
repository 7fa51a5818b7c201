"""The .glog file: a logger's log, byte for byte as it lay on the flash."""

from pathlib import Path

import numpy as np
import pandas as pd

from gravcore.envelope import MARK
from gravcore.records import BAD
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.glog.aliod import aliod_table
from gravlog._formats.glog.contents import Logged, log_contents, unscaled
from gravlog._formats.glog.records import spans
from gravlog._formats.glog.scintrex import scintrex_tables
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._tables.readings import readings_table

MAX_LOG_BYTES = 64 * 2**20  # four times the flash chip


def is_glog(start: bytes) -> bool:
    """Whether a file that starts so is the logger's, even if its first records are damaged."""
    return start.startswith(MARK) or any(spans(start))


def read_log_bytes(path: Path) -> bytes:
    """The whole file, unless it is too large to be a log."""
    try:
        if path.stat().st_size > MAX_LOG_BYTES:
            raise DataError(
                f"This is larger than a log can be ({MAX_LOG_BYTES // 2**20} MB).",
                "Give the .glog files as gravlog download wrote them.",
                path,
            )
        return path.read_bytes()
    except OSError as error:
        raise DataError(
            f"Cannot read this file ({error.strerror or error}).",
            "Check its name, and close it if another program has it open.",
            path,
        ) from error


def read_glog(
    path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS, *, samples: bool = False
) -> pd.DataFrame:
    """The readings in the order logged; with `samples`, the Aliod's raw samples in their place.

    `file_line` is a reading's number in the log, from 1. A log may hold no readings.
    """
    data = read_log_bytes(path)
    if not any(spans(data)):
        raise DataError("This log is damaged throughout.", "Run gravlog download again.", path)
    logged = log_contents(data, path)
    tables = scintrex_tables([item for item in logged if item.reading.row], path, options)
    if aliod := [item for item in logged if not item.reading.row]:
        tables.append(aliod_table(aliod, path, samples, options.meter_name))
    if not tables:
        return readings_table({"station": []})
    table = pd.concat(tables).sort_values("file_line", kind="stable", ignore_index=True)
    _add_occupations(table, logged)
    _flag_garbled(table, path)
    return table


def _flag_garbled(table: pd.DataFrame, path: Path) -> None:
    """A row has no checksum, so a changed digit shows only against its copy in a dump."""
    rows = table[(table["meter_model"] != "aliod") & table["utc"].notna()]
    rows = rows[rows.duplicated(["meter", "utc"], keep=False)].round({"reading_mgal": 4})
    versions = rows.groupby(["meter", "utc"])[["station", "reading_mgal"]].transform("nunique")
    garbled = rows[(versions > 1).any(axis=1)]
    if len(garbled):
        table.loc[garbled.index, "flag"] = garbled["flag"].replace("", "came twice, differently")
        times = [f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in garbled["utc"].unique()]
        notify(
            Notice(
                "garbled-rows",
                f"{path}: {counted(len(times), 'row')} came twice with different figures, so both "
                f"copies are set aside: {listed(times, 3)}.",
                "Check the meter's cable. If they are needed, use the meter's own file.",
            )
        )


def _add_occupations(table: pd.DataFrame, logged: list[Logged]) -> None:
    """Add what the operator entered, and the logger's site where the meter gave none."""
    rows = table["file_line"].to_numpy() - 1
    occupations = [item.occupation for item in logged]
    meters = [item.meter for item in logged]
    visits = np.array([str(item.reading.occupation or "") for item in logged], object)
    table["visit"] = pd.array(visits[rows], "str")
    bad = np.array([bool(occupation.flags & BAD) for occupation in occupations])
    table["flag"] = table["flag"].mask(bad[rows], "marked bad by the operator")
    for column, source, name, places in (
        ("instrument_height_m", occupations, "instrument_height_mm", 3),
        ("latitude_deg", occupations, "latitude_deg_e7", 7),
        ("longitude_deg", occupations, "longitude_deg_e7", 7),
        ("height_m", occupations, "height_mm", 3),
        ("meter_latitude_deg", meters, "latitude_deg_e7", 7),
        ("meter_longitude_deg", meters, "longitude_deg_e7", 7),
    ):
        values = unscaled((getattr(record, name) for record in source), places)[rows]
        table[column] = table[column].where(table[column].notna(), values)
