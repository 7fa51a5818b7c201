"""Plouff's file of assumed observed gravity, .BAS (Plouff 2000, step 5)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, collect_notices, listed, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.text.line_files import mostly, number, read_records
from gravlog._formats.text.source import open_start
from gravlog._tables import flags

_STATUS = re.compile(
    r"\s*(\S.{0,7}?)\s+([0-7])(?:\s+([0-9]{1,6}[.,][0-9]*))?(?:\s+[A-Za-z][^0-9]*)?"
)
_WHEN = re.compile(
    r"\s*([0-9]{1,2})[-/] ?([0-9]{1,2})[-/]([0-9]{2,4})\s+([ 0-9]{3,4})(?:\s+[A-Za-z].*)?"
)
_LEADING_NINE_MGAL = 900_000.0
_UNCHANGED_MGAL = 1.0
_BASE = 3

# These statuses edit one reading, whose local date and time are on the next line.
_TARE, _DELETION = 5, 7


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
        raise DataError("This gives no gravity.", "Give the bases with --base NAME=MGAL.", path)
    known = rows[rows["gravity_mgal"].notna()].drop_duplicates("station", keep="last")
    last_status = rows[rows["status"] < _TARE].groupby("station")["status"].last()
    known = known[~known["station"].map(last_status).isin([0, 1])]
    if repeats := [name for name in known["station"] if last_status.get(name) != _BASE]:
        message = f"{path}: the repeat stations {listed(repeats)} are held at its values, as bases."
        notify(
            Notice(
                "repeats-held",
                message,
                "To compute them anew, give the bases with --base in place of this file.",
                "note",
            )
        )
    return known[["station", "gravity_mgal"]]


def _entry(line: str) -> dict[str, Any]:
    if when := _WHEN.fullmatch(line):
        month, day, year, clock = (int(part.replace(" ", "0")) for part in when.groups())
        return {"when": f"{month:02d}-{day:02d}-{year % 100:02d} {clock:04d}"}
    if not (entry := _STATUS.fullmatch(line)):
        raise ValueError("it is not a name, a status from 0 to 7 and gravity with a decimal point")
    row = {"station": " ".join(entry[1].split()), "status": int(entry[2])}
    gravity_mgal = number(entry[3] or "0")
    if gravity_mgal <= _UNCHANGED_MGAL:
        return row
    if not 70_000 < gravity_mgal % _LEADING_NINE_MGAL < 90_000:
        raise ValueError(f"{entry[3]} is not observed gravity without its leading 9")
    return {**row, "gravity_mgal": _LEADING_NINE_MGAL + gravity_mgal % _LEADING_NINE_MGAL}


def with_base_file_edits(
    readings: pd.DataFrame, paths: Iterable[Path], options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    """Flag the readings that any .BAS among the paths deletes, and give its tares as METER@UTC.

    A tare has no size, and lies just before the reading that it names.
    """
    tares = []
    for path, line, station, status, when in _edits(paths, options):
        own = readings[readings["station"].str.casefold() == station.casefold()]
        local = own["utc"] + pd.to_timedelta(own["utc_offset_h"].fillna(0), unit="h")
        own = own[local.dt.strftime("%m-%d-%y %H%M") == when]
        what = f"{'tare' if status == _TARE else 'deletion'} at {station} ({when or 'no time'})"
        if own.empty:
            message = located(f"The {what} was not applied: there is no such reading.", path, line)
            remedy = f"If it matters, give it with {'--tare' if status == _TARE else '--skip'}."
            notify(Notice("edit-not-applied", message, remedy, stations=(station,)))
            continue
        if status == _TARE:
            meter, utc = own.iloc[0][["meter", "utc"]]
            tares.append(f"{meter}@{utc:%Y-%m-%dT%H:%M:%S}".removeprefix("@"))
        else:
            deleted = readings.index.isin(own.index)
            readings = readings.assign(flag=readings["flag"].mask(deleted, flags.SKIPPED))
        message = located(f"Applied the {what}.", path, line)
        notify(Notice("edit-applied", message, "", "note", (station,)))
    return readings, tares


def warn_of_lost_edits(paths: Iterable[Path], options: ReadOptions) -> None:
    """For a table that is made from a .BAS, and has no room for its tares and deletions."""
    for path, line, station, _, _ in _edits(paths, options):
        message = located(f"This edit of a reading at {station} is not exported.", path, line)
        remedy = "To apply it, give this file itself to reduce --stations."
        notify(Notice("edit-not-applied", message, remedy, stations=(station,)))


def _edits(
    paths: Iterable[Path], options: ReadOptions
) -> Iterator[tuple[Path, int, str, int, str]]:
    """Each tare and deletion: its file, line, station, status, and local date and time."""
    for path in paths:
        rows = pd.DataFrame()
        with suppress(DataError), collect_notices():  # the faults are told when its bases are read
            if any(looks_like_bases(text.head) for text in open_start(path, options)):
                rows = read_records(path, options, _entry)
        rows = rows.reindex(columns=["station", "status", "when"])
        rows["when"] = rows["when"].shift(-1).astype(object).fillna("")
        for line, station, status, when in rows[
            rows["status"].isin([_TARE, _DELETION])
        ].itertuples():
            yield path, line, station, int(status), when
