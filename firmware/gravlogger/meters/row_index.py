"""Which Scintrex rows the log holds, so that a dump adds only those it lacks.

Memory holds where in the log each hour's rows lie, and the checksums of one hour. The rest is read
back when a dump reaches it, so a row that was missed, or whose record is damaged, counts as new.
Hours are by the meter's own clock: a row sent without a header has no known UTC.
"""

import struct
from binascii import crc32

from gravcore.records import Reading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.store.log import Store

_RUN = "<IIH"  # hour, position at or a little before its first row, rows
_RUN_BYTES = 10
_MOST_RUNS = 2400
_LONGEST_RUN = 1000
_SLACK_ROWS = 24  # a position taken before a flush can be early by a segment's opening records


def _key(row: bytes, meter_s: int) -> int:
    # Without the first cell: a cable plugged in mid-row can have cut it short.
    checksum: int = crc32(b" ".join(row.split()[1:]))
    return checksum << 6 | meter_s % 60


class RowIndex:
    def __init__(self, store: "Store") -> None:
        self._store = store
        self.runs = bytearray()
        self._hour = -1
        self._keys: set[int] = set()
        self._run_open = False

    def holds(self, row: bytes, meter_s: int) -> bool:
        if meter_s // 3600 != self._hour:
            self._load(meter_s // 3600)
        return _key(row, meter_s) in self._keys

    def add(self, row: bytes, meter_s: int, position: int) -> None:
        hour = meter_s // 3600
        if hour == self._hour:
            self._keys.add(_key(row, meter_s))
        if self._run_open:
            last = len(self.runs) - _RUN_BYTES
            run_hour, start, rows = struct.unpack_from(_RUN, self.runs, last)
            if run_hour == hour and rows < _LONGEST_RUN:
                struct.pack_into(_RUN, self.runs, last, hour, start, rows + 1)
                return
        if len(self.runs) >= _MOST_RUNS * _RUN_BYTES:
            self.runs[:_RUN_BYTES] = b""
        self.runs.extend(struct.pack(_RUN, hour, position, 1))
        self._run_open = True

    def end_run(self) -> None:
        """Another meter's reading has come between."""
        self._run_open = False

    def _load(self, hour: int) -> None:
        self._hour = hour
        self._keys = set()
        runs, wanted = self.runs, struct.pack("<I", hour)
        at = runs.find(wanted)
        while at >= 0:
            if at % _RUN_BYTES == 0:
                self._load_run(*struct.unpack_from(_RUN, runs, at)[1:])
            at = runs.find(wanted, at + 1)

    def _load_run(self, position: int, rows: int) -> None:
        self._store.flush()
        left = rows + _SLACK_ROWS
        for reading in self._store.records(position, (Reading,)):
            # Offsets from UTC are whole minutes, so the second is the meter's too.
            self._keys.add(_key(reading.row, reading.utc_s))
            left -= 1
            if not left:
                break
