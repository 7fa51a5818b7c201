"""Which reader a text or a file needs, judged by its content alone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gravlog._base.errors import DataError
from gravlog._base.notices import collect_notices
from gravlog._formats.glog import file as glog
from gravlog._formats.meters import aliod, cg5_dump
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.readers import Format, formats
from gravlog._formats.tables import fieldbook
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.decoding import START_BYTES, read_bytes
from gravlog._formats.text.source import Source, open_start

_LARGEST_METER_FILE_BYTES = 50_000


def format_of(source: Source, known: Sequence[Format] = ()) -> Format | None:
    """The first of the formats that recognises a text."""
    return next((found for found in known or formats() if found.recognises(source)), None)


def file_format(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> str | None:
    """The name of the format of a file of readings, as far as its start shows."""
    with suppress(DataError):
        if is_log(path):
            return "gravlog log"
        if is_dump(path):
            return "Scintrex CG-5 binary dump"
    return next((found.name for text in _starts(path, options) if (found := format_of(text))), None)


def is_log(path: Path) -> bool:
    """Whether a file is the logger's."""
    return glog.is_glog(read_bytes(path, START_BYTES))


def is_dump(path: Path) -> bool:
    """Whether a file is a CG-5's binary dump. A log may hold the same records."""
    return not is_log(path) and cg5_dump.is_dump(read_bytes(path, START_BYTES))


def is_known(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> bool:
    """Whether a file holds readings or a meter's constants, as far as its start shows."""
    # An empty or damaged log must not be passed over.
    if path.suffix.lower() == ".glog" or file_format(path, options):
        return True
    return bool(meter_files_among([path], options))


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
        "gravlog reads its logs, files of the CG-3, CG-5, CG-6, Burris and Aliod, Geosoft RAW and"
        " Plouff .FLD files, and field books with a station, a time and a reading_mgal or dial.",
        source.path,
        source.text.count("\n", 0, source.text.find(first)) + 1,
    )
