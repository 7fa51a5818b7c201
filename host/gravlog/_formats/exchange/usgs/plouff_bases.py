"""Plouff's file of assumed observed gravity, .BAS (Plouff 2000, step 5)."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.text.line_files import mostly, number, read_records

_STATUS = re.compile(
    r"\s*(\S.{0,7}?)\s+([0-7])(?:\s+([0-9]{1,6}[.,][0-9]*))?(?:\s+[A-Za-z][^0-9]*)?"
)
_WHEN = re.compile(r"\s*([0-9]{1,2}[-/] ?[0-9]{1,2}[-/][0-9]{2,4}\s+[ 0-9]{3,4})(?:\s+[A-Za-z].*)?")
_LEADING_NINE_MGAL = 900_000.0
_UNCHANGED_MGAL = 1.0
_BASE = 3

# These statuses edit one reading, whose local date and time are on the next line.
_EDITS = {
    5: ("a tare", "Give it to `reduce` with --tare, in UTC."),
    7: ("a reading to delete", "Give it to `reduce` with --skip, in UTC."),
}


def looks_like_bases(lines: Sequence[str]) -> bool:
    """Whether these are lines of a name and a status, some with gravity that lacks its 9."""
    return mostly(lines, _entry) and any(
        (entry := _STATUS.fullmatch(line.rstrip())) and 70_000 < number(entry[3] or "0") < 90_000
        for line in lines
    )


def read_bases(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """Stations with their gravity: the bases, and the repeat stations whose value was accepted.

    A later line for a station replaces an earlier one, as when a run appended to the file.
    """
    rows = read_records(path, options, _entry)
    if "gravity_mgal" not in rows:
        raise DataError("This gives no gravity.", "Write it like: WNBAS 3 79827.510 BASE", path)
    _warn_of_edits(rows, path)
    known = rows[rows["gravity_mgal"].notna()].drop_duplicates("station", keep="last")
    last_status = rows[rows["status"] < min(_EDITS)].groupby("station")["status"].last()
    known = known[~known["station"].map(last_status).isin([0, 1])]
    if repeats := [name for name in known["station"] if last_status.get(name) != _BASE]:
        message = f"{path}: the repeat stations {listed(repeats)} are held at its values, as bases."
        notify(Notice("repeats-held", message, "Delete their lines to compute them anew.", "note"))
    return known[["station", "gravity_mgal"]]


def _entry(line: str) -> dict[str, Any]:
    if when := _WHEN.fullmatch(line):
        return {"when": when[1]}
    if not (entry := _STATUS.fullmatch(line)):
        raise ValueError("it is not a name, a status from 0 to 7 and gravity with a decimal point")
    row = {"station": " ".join(entry[1].split()), "status": int(entry[2])}
    gravity_mgal = number(entry[3] or "0")
    if gravity_mgal <= _UNCHANGED_MGAL:
        return row
    if not 70_000 < gravity_mgal % _LEADING_NINE_MGAL < 90_000:
        raise ValueError(f"{entry[3]} is not observed gravity without its leading 9")
    return {**row, "gravity_mgal": _LEADING_NINE_MGAL + gravity_mgal % _LEADING_NINE_MGAL}


def _warn_of_edits(rows: pd.DataFrame, path: Path) -> None:
    following = rows.reindex(columns=["when"])["when"].shift(-1).astype(object).fillna("")
    for line, station, status, when in zip(
        rows.index, rows["station"], rows["status"], following, strict=True
    ):
        if status in _EDITS:
            what, remedy = _EDITS[status]
            text = f"{what} at {station} ({when or 'no time given'}) is not applied from this file."
            notify(
                Notice("edit-not-applied", located(text, path, line), remedy, stations=(station,))
            )
