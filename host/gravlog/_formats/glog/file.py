"""The .glog file: a logger's log, byte for byte as it lay on the flash."""

from pathlib import Path

import pandas as pd

from gravcore.envelope import MARK
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.glog.aliod import aliod_table
from gravlog._formats.glog.contents import log_contents
from gravlog._formats.glog.records import spans
from gravlog._formats.glog.scintrex import scintrex_tables
from gravlog._formats.glog.visits import add_occupations
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._tables import flags
from gravlog._tables.readings import readings_table

MAX_LOG_BYTES = 64 * 2**20  # four times the flash chip
_ROUNDING_MGAL = 0.0015  # between a binary record and its text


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
    tables = scintrex_tables(data, [item for item in logged if item.reading.row], path, options)
    if aliod := [item for item in logged if not item.reading.row]:
        tables.append(aliod_table(aliod, path, samples, options.meter_name))
    if not tables:
        return readings_table({"station": []})
    table = pd.concat(tables).sort_values("file_line", kind="stable", ignore_index=True)
    add_occupations(table, logged)
    _flag_garbled(table, path)
    return table


def _flag_garbled(table: pd.DataFrame, path: Path) -> None:
    """A row has no checksum, so a changed digit shows only against its copy in a dump."""
    rows = table[(table["meter_model"] != "aliod") & table["utc"].notna()]
    rows = rows[rows.duplicated(["meter", "utc"], keep=False)]
    copies = rows.groupby(["meter", "utc"])
    spread_mgal = copies["reading_mgal"].transform("max") - copies["reading_mgal"].transform("min")
    garbled = rows[(spread_mgal > _ROUNDING_MGAL) | (copies["station"].transform("nunique") > 1)]
    if len(garbled):
        table.loc[flags.kept(garbled).index, "flag"] = flags.GARBLED
        times = [f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in garbled["utc"].unique()]
        notify(
            Notice(
                "garbled-rows",
                f"{path}: {counted(len(times), 'row')} came twice with different figures, so both "
                f"copies are set aside: {listed(times, 3)}.",
                "Check the meter's cable. If they are needed, use the meter's own file.",
            )
        )
