"""A log's binary CG-5 readings. The stored records go through the reader of the meter's dumps."""

import zlib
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


def binary_table(data: bytes, path: Path, options: ReadOptions) -> pd.DataFrame:
    """`file_line` is a reading's number among all those of the log."""
    dump = _Dump()
    for start, end in spans(data):
        if data[start + 2] & ~REPEAT in (MeterLine.KIND, Reading.KIND, Samples.KIND):
            dump.add(parse_record(data[start:end]))
    dump.lend_header()
    if dump.without_samples:
        notify(
            Notice(
                "damaged-samples",
                f"{path}: the 6 Hz samples of {counted(dump.without_samples, 'reading')} are "
                "damaged. The meter's own values of these readings are used.",
                "Run gravlog download again: it repairs this file if the logger's copy is sound.",
            )
        )
    table = read_records(dump.records, path, options, dump.counts)
    table["file_line"] = [dump.numbers[line - 1] for line in table["file_line"]]
    return table


class _Dump:
    """The records that the meter sent, each with its samples and its number as a reading."""

    def __init__(self) -> None:
        self.records: list[bytes] = []
        self.counts: list[NDArray[np.int64] | None] = []
        self.numbers: list[int] = []
        self.without_samples = 0
        self._readings = 0
        self._samples: dict[tuple[int, int], bytes] = {}

    def add(self, record: object) -> None:
        match record:
            case Samples():
                self._samples[record.key, record.first] = record.columns
            case MeterLine() if cg5_records.is_record(record.text):
                self._append(record.text, None, 0)
            case Reading():
                self._readings += 1
                if cg5_records.is_record(record.row):
                    self._append(record.row, self._counts(record.row), self._readings)
                self._samples.clear()

    def _append(self, record: bytes, counts: NDArray[np.int64] | None, number: int) -> None:
        self.records.append(record)
        self.counts.append(counts)
        self.numbers.append(number)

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

    def lend_header(self) -> None:
        """Put first the header that opens a later dump, if the first lost its start.

        That happens while the logger looks for the baud rate.
        """
        kinds = [cg5_records.STARTS[record[0] << 8 | record[1]][0] for record in self.records]
        if cg5_records.INSTRUMENT in kinds[1:] and kinds[0] != cg5_records.INSTRUMENT:
            start = kinds.index(cg5_records.INSTRUMENT)
            end = [*kinds, cg5_records.READING].index(cg5_records.READING, start)
            firsts = [at for at in range(start, end) if kinds[at] not in kinds[start:at]]
            self.records[:0] = [self.records[at] for at in firsts]
            self.counts[:0] = [None] * len(firsts)
            self.numbers[:0] = [0] * len(firsts)
