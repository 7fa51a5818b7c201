"""Which reader a text or a file needs, judged by its content alone."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import collect_notices
from gravlog._formats.exchange.usgs import plouff_field
from gravlog._formats.glog import file as glog
from gravlog._formats.meters import aliod, burris, cg3, cg5, cg5_dump, cg6
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables import fieldbook
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.decoding import START_BYTES, read_bytes
from gravlog._formats.text.source import Source, open_start

# A reader gives some columns of the readings table, with file_line among them.
Reader = Callable[[Source, ReadOptions], Mapping[str, object] | pd.DataFrame]

_LARGEST_METER_FILE_BYTES = 50_000


def reader_for(source: Source, meter_files: Sequence[Source] = ()) -> Reader | None:
    """The first format that knows the text. A header is better evidence than a row's shape."""
    formats: tuple[tuple[Callable[[Source], bool], Reader], ...] = (
        (fieldbook.is_listing, fieldbook.read_field_book),
        (cg6.is_cg6, cg6.read_cg6),
        (cg5.is_cg5, cg5.read_cg5),
        (cg3.has_header, cg3.read_cg3),
        (fieldbook.is_field_book, fieldbook.read_field_book),
        (aliod.is_aliod, partial(aliod.read_aliod, meter_files=meter_files)),
        (burris.is_burris, burris.read_burris),
        (cg3.has_rows, cg3.read_cg3),
        (_is_plouff, lambda text, options: plouff_field.read_field_readings(text.path, options)),
    )
    return next((read for recognises, read in formats if recognises(source)), None)


def _is_plouff(source: Source) -> bool:
    return not source.is_sheet and plouff_field.looks_like_field_file(source.head)


def is_log(path: Path) -> bool:
    """Whether a file is the logger's."""
    return glog.is_glog(read_bytes(path, START_BYTES))


def is_dump(path: Path) -> bool:
    """Whether a file is a CG-5's binary dump. A log may hold the same records."""
    return not is_log(path) and cg5_dump.is_dump(read_bytes(path, START_BYTES))


def is_known(path: Path) -> bool:
    """Whether a file holds readings or a meter's constants, as far as its start shows."""
    if path.suffix.lower() == ".glog":  # an empty or damaged log must not be passed over
        return True
    with suppress(DataError):
        if is_log(path) or is_dump(path):
            return True
    starts = _starts(path, DEFAULT_READ_OPTIONS)
    return any(reader_for(source) or aliod.is_meter_file(source) for source in starts)


def meter_files_among(paths: Sequence[Path], options: ReadOptions) -> list[Source]:
    """Those files that are GravLog's meter files."""
    small = {
        path.resolve(): path
        for path in paths
        if path.is_file() and path.stat().st_size < _LARGEST_METER_FILE_BYTES
    }
    starts = [source for path in small.values() for source in _starts(path, options)]
    return [source for source in starts if aliod.is_meter_file(source)]


def _starts(path: Path, options: ReadOptions) -> list[Source]:
    """The start of each text in a file, quietly: its faults are told when it is read."""
    try:
        with collect_notices():
            return open_start(path, options)
    except DataError:
        return []


def unrecognised(sources: Sequence[Source]) -> DataError:
    """The error for a file that no reader knows."""
    for source in sources:
        if error := fieldbook.near_miss(source):
            return error
    source = sources[0]
    if any(re.match(r"(format_version|files) *=", line) for line in source.head):
        remedy = "End its name in .toml (Notepad may have added .txt), and give it to `reduce`."
        return DataError("These are settings, not readings.", remedy, source.path)
    first = next(iter(source.head), "")
    return DataError(
        f"No readings were recognised in this file, which starts {quoted(first.strip())}.",
        "gravlog reads its logs, CG-5, CG-6, CG-3, Burris, GravLog and Plouff .FLD files, and"
        " field books with the columns station, utc and reading_mgal or dial.",
        source.path,
        source.text.count("\n", 0, source.text.find(first)) + 1,
    )
