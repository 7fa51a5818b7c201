"""The records without which later ones cannot be understood.

Each segment of the log opens with a repeat of them. A restart then need only read the log's end,
and a log that follows an erase stands by itself.
"""

from gravcore.envelope import REPEAT
from gravcore.records import Calibration, Meter, MeterLine, Occupation, decode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.envelope import Record

_KINDS = (Meter.KIND, Calibration.KIND, Occupation.KIND, MeterLine.KIND)
_MAX_LINES = 48


class Context:
    def __init__(self) -> None:
        self._latest: "dict[int, bytes]" = {}
        self._lines: "list[tuple[bytes, MeterLine]]" = []
        self.last_occupation = 0

    def notice(self, sealed: bytes) -> None:
        """Take account of a record that was added to the log."""
        kind = sealed[2] & ~REPEAT
        if kind not in _KINDS:
            return
        record = decode(sealed)
        if isinstance(record, MeterLine):
            self._notice_line(record)
            return
        if isinstance(record, Occupation):
            if record.number < self.last_occupation:
                return
            self.last_occupation = record.number
        self._latest[kind] = sealed

    def _notice_line(self, line: MeterLine) -> None:
        """Keep the last header line of each label."""
        if line.text.startswith(b"#"):
            return
        label = line.text.split(b":")[0] if b":" in line.text else line.text[:4]
        self._lines = [entry for entry in self._lines[-_MAX_LINES:] if entry[0] != label]
        self._lines.append((label, line))

    def latest(self, kind: int) -> "Record | None":
        return decode(self._latest[kind]) if kind in self._latest else None

    def lines(self) -> "list[bytes]":
        return [line.text for _, line in self._lines]

    def repeats(self) -> bytes:
        records = [self.latest(kind) for kind in _KINDS] + [line for _, line in self._lines]
        return b"".join([record.encode(True) for record in records if record is not None])
