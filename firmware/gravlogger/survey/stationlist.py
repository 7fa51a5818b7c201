"""The uploaded station list or route, read from the flash a stop at a time."""

from array import array
from binascii import crc32

from gravcore.envelope import find_record
from gravcore.frames import MAX_STATIONS
from gravcore.records import FORMAT_VERSION, Header, Station, decode
from gravlogger.store.volume import path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.store.log import Store

FILE = "stations"
_READ_BYTES = 512  # more than any one stop takes


class StationList:
    def __init__(self, store: "Store") -> None:
        self._store = store
        self._seen_changes = -1
        self._offsets = array("I")
        self._hashes = array("H")

    def __len__(self) -> int:
        if self._seen_changes != self._store.file_changes:
            self._seen_changes = self._store.file_changes
            self._offsets = array("I")
            self._hashes = array("H")
            try:
                self._index()
            except OSError:
                pass  # no list, or no more of it that can be read
        return len(self._offsets)

    def __getitem__(self, index: int) -> Station:
        if not -len(self) <= index < len(self):
            raise IndexError(index)
        try:
            data = self._read(self._offsets[index])
        except OSError:
            data = b""
        start, end = find_record(data, 0)
        record = decode(data[:end]) if start == 0 and end else None
        return record if isinstance(record, Station) else Station(name="?")

    def find(self, name: str) -> int:
        """The index of the first stop of this name, or -1."""
        wanted = _hash(name)
        for index in range(len(self)):
            if self._hashes[index] == wanted and self[index].name == name:
                return index
        return -1

    def _read(self, offset: int, size: int = _READ_BYTES) -> bytes:
        with open(path(FILE), "rb") as file:
            file.seek(offset)
            data: bytes = file.read(size)
        return data

    def _index(self) -> None:
        offset = 0
        final = not self._store.writable
        while not final:
            data = self._read(offset, 16 * _READ_BYTES)
            final = len(data) < 16 * _READ_BYTES
            start, end = find_record(data, 0, final)
            while start < end and len(self._offsets) < MAX_STATIONS:
                record = decode(data[start:end])
                if isinstance(record, Header) and record.version > FORMAT_VERSION:
                    return
                if isinstance(record, Station):
                    self._offsets.append(offset + start)
                    self._hashes.append(_hash(record.name))
                start, end = find_record(data, end, final)
            offset += end


def _hash(name: str) -> int:
    return int(crc32(name.encode()) & 0xFFFF)
