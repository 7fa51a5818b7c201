"""The uploaded station list or route, read from the flash a stop at a time."""

import asyncio
import struct
from array import array
from binascii import crc32
from math import cos, radians

from gravcore.envelope import HEAD_BYTES, UNKNOWN, find_record
from gravcore.frames import MAX_STATIONS
from gravcore.records import FORMAT_VERSION, Header, Station, decode
from gravlogger.store.volume import path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.bearings import Place
    from gravlogger.store.log import Store

FILE = "stations"
_STOP_BYTES = 320  # more than any one stop takes
_SLICE_BYTES = 2048
_LOOK_MS = 2000
_COARSE = 6  # bits dropped from an angle: 0.7 m is left, and the numbers stay small
_HALF_TURN = 1800000000 >> _COARSE
_NOWHERE = UNKNOWN >> _COARSE


class StationList:
    """Memory holds an index, which `keep_indexed` builds a slice at a time after each upload."""

    def __init__(self, store: "Store") -> None:
        self._store = store
        self._seen_changes = -1
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._read_to: int | None = 0  # None once the whole file is indexed
        self._offsets = array("I")
        self._hashes = bytearray()  # two bytes a stop
        self._norths, self._easts = array("i"), array("i")
        self._days: list[tuple[int, int]] = []
        self._read: dict[int, Station] = {}

    async def keep_indexed(self) -> None:
        while True:
            await asyncio.sleep_ms(0 if self._index_more() else _LOOK_MS)

    def __len__(self) -> int:
        while self._index_more():
            pass
        return len(self._offsets)

    def __getitem__(self, index: int) -> Station:
        if not -len(self) <= index < len(self):
            raise IndexError(index)
        if index not in self._read:
            if len(self._read) > 8:
                self._read = {}
            data = _read(self._offsets[index], _STOP_BYTES)
            start, end = find_record(data, 0)
            record = decode(data[:end]) if start == 0 and end else None
            self._read[index] = record if isinstance(record, Station) else Station(name="?")
        return self._read[index]

    def key(self) -> int:
        """A number from 1 up that tells this list of names from others."""
        return 1 + (crc32(self._hashes) & 0xFFFFFF if len(self) else 0)

    def days(self) -> list[tuple[int, int]]:
        """Each day of a route, and the index of its first stop."""
        return self._days if len(self) else []

    def find(self, name: str) -> int:
        """The index of the first stop of this name, or -1."""
        wanted = _hash(name.encode())
        at = self._hashes.find(wanted) if len(self) else -1
        while at >= 0 and (at % 2 or self[at // 2].name != name):
            at = self._hashes.find(wanted, at + 1)
        return at // 2

    def nearest(self, place: "Place") -> int:
        """The index of the first stop that is nearest, or -1 if none has a position."""
        north, east = place[0] >> _COARSE, place[1] >> _COARSE
        squeeze = cos(radians(place[0] / 1e7))
        best, reach = -1, 2 * _HALF_TURN
        norths, easts = self._norths, self._easts
        for index in range(len(self)):
            up = norths[index] - north
            if -reach < up < reach and norths[index] != _NOWHERE:
                across = (easts[index] - east + _HALF_TURN) % (2 * _HALF_TURN) - _HALF_TURN
                away = int((float(up) ** 2 + (squeeze * across) ** 2) ** 0.5)
                if away < reach:
                    best, reach = index, away
        return best

    def _index_more(self) -> bool:
        """False if there was nothing left to do."""
        if self._seen_changes != self._store.file_changes:
            self._seen_changes = self._store.file_changes
            self._start_afresh()
        offset = self._read_to
        if offset is None:
            return False
        data = _read(offset, _SLICE_BYTES) if self._store.writable else b""
        final = len(data) < _SLICE_BYTES
        start, end = find_record(data, 0, final)
        while start < end and len(self._offsets) < MAX_STATIONS:
            if data[start + 2] == Station.KIND:
                self._note(data, start, offset)
            elif _is_newer(data[start:end]):
                final = True
                break
            start, end = find_record(data, end, final)
        # A damaged length can promise more than a slice holds.
        done = final or len(self._offsets) >= MAX_STATIONS
        self._read_to = None if done else offset + max(end, 1)
        return True

    def _note(self, data: bytes, start: int, offset: int) -> None:
        """Straight from the bytes: decoding 2,000 records takes the board five seconds."""
        name_at = start + HEAD_BYTES + 1
        name_end = name_at + data[name_at - 1]
        day, north, east = struct.unpack_from("<Hii", data, name_end)
        if day and not (self._days and self._days[-1][0] == day):
            self._days.append((day, len(self._offsets)))
        self._offsets.append(offset + start)
        self._hashes.extend(_hash(data[name_at:name_end]))
        self._norths.append(_NOWHERE if east == UNKNOWN else north >> _COARSE)
        self._easts.append(east >> _COARSE)


def _is_newer(sealed: bytes) -> bool:
    record = decode(sealed)
    return isinstance(record, Header) and record.version > FORMAT_VERSION


def _read(offset: int, size: int) -> bytes:
    try:
        with open(path(FILE), "rb") as file:
            file.seek(offset)
            data: bytes = file.read(size)
    except OSError:
        return b""  # no list, or no more of it that can be read
    return data


def _hash(name: bytes) -> bytes:
    return struct.pack("<H", crc32(name) & 0xFFFF)
