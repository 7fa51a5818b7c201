"""A log's binary CG-5 readings. The stored records go through the reader of the meter's dumps."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravcore import cg5_records
from gravcore.envelope import REPEAT
from gravcore.records import MeterLine, Reading, Samples
from gravlog._base.notices import Notice, counted, notify
from gravlog._formats.glog.records import column_array, parse_record, spans
from gravlog._formats.meters.cg5_dump import read_records
from gravlog._formats.options import ReadOptions

_SERIAL = slice(44, 46)  # in the instrument's record


def binary_table(data: bytes, path: Path, options: ReadOptions) -> pd.DataFrame:
    """`file_line` is a reading's number among all those of the log."""
    dump = _Dump()
    for start, end in spans(data):
        if data[start + 2] & ~REPEAT in (MeterLine.KIND, Reading.KIND, Samples.KIND):
            dump.add(parse_record(data[start:end]))
    if dump.without_samples:
        notify(
            Notice(
                "damaged-samples",
                f"{path}: the 6 Hz samples of {counted(dump.without_samples, 'reading')} are "
                "damaged. The meter's own values of these readings are used.",
                "Run gravlog download again: it repairs this file if the logger's copy is sound.",
            )
        )
    records, numbers, counts = zip(*dump.in_order(), strict=True)
    table = read_records(records, path, options, counts)
    table["file_line"] = [numbers[line - 1] for line in table["file_line"]]
    return table


@dataclass(frozen=True)
class _Taken:
    """A reading, its number in the log, and the latest header record of each kind before it."""

    reading: Reading
    number: int
    counts: NDArray[np.int64] | None
    header: dict[int, bytes]


class _Dump:
    def __init__(self) -> None:
        self.without_samples = 0
        self._taken: list[_Taken] = []
        self._readings = 0
        self._header: dict[int, bytes] = {}
        self._opening: dict[int, bytes] = {}  # of the first dump that was heard from its start
        self._samples: dict[tuple[int, int], bytes] = {}

    def add(self, record: object) -> None:
        match record:
            case Samples():
                self._samples[record.key, record.first] = record.columns
            case MeterLine() if cg5_records.is_record(record.text):
                self._add_header(record.text)
            case Reading():
                self._readings += 1
                if cg5_records.is_record(record.row):
                    counts = self._counts(record.row)
                    self._taken.append(_Taken(record, self._readings, counts, self._header))
                self._samples.clear()

    def _add_header(self, record: bytes) -> None:
        kind = cg5_records.STARTS[int.from_bytes(record[:2])][0]
        self._header = {**self._header, kind: record}
        if self._opening or kind == cg5_records.INSTRUMENT:
            self._opening.setdefault(kind, record)

    def _place(self, taken: _Taken) -> tuple[bytes, int]:
        instrument = (self._opening | taken.header).get(cg5_records.INSTRUMENT, b"")
        return instrument[_SERIAL], taken.reading.utc_s

    def in_order(self) -> Iterator[tuple[bytes, int, NDArray[np.int64] | None]]:
        """Each record with its number and its samples, as in a dump that nothing had spoilt.

        The search for the baud rate costs a dump its start. A second dump brings the header and
        the first readings, which then lie at the log's end.
        """
        before = None
        for taken in sorted(self._taken, key=self._place):
            if taken.header != before:
                before = taken.header
                yield from ((record, 0, None) for record in (self._opening | before).values())
            yield taken.reading.row, taken.number, taken.counts

    def _counts(self, row: bytes) -> NDArray[np.int64] | None:
        """All of a reading's samples, or none."""
        sent = (cg5_records.stated_length(row, 0) - len(row)) // cg5_records.SAMPLE_BYTES
        key, found, parts = zlib.crc32(row), 0, []
        while found < sent:
            parts.append(column_array(self._samples.get((key, found), b"")).T)
            if parts[-1].shape[1] != 4 or not 0 < len(parts[-1]) <= sent - found:
                self.without_samples += 1
                return None
            found += len(parts[-1])
        return np.concatenate(parts) if parts else None
