"""A run of records that only grows: a log, a capture or a crash log.

It is a folder named CONTENT-SERIAL-RANDOM, of segment files named by their offsets in the run.
Segments keep damage to the filesystem's own pointers from reaching far.
"""

import os
from binascii import hexlify

from gravcore.envelope import find_record
from gravlogger.store.volume import BLOCK_BYTES, ROOT, remove_folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_TRASH = ROOT + "/trash"


class Stream:
    def __init__(self, name: str) -> None:
        self.name = name
        self.content, self.token = name.split("-", 1)
        self.serial = int(self.token.split("-")[0])
        self._folder = ROOT + "/" + name
        self._file: "Any" = None
        self.starts = sorted([int(entry) for entry in os.listdir(self._folder) if entry.isdigit()])
        self.size = self.starts[-1] + os.stat(self._path(self.starts[-1]))[6] if self.starts else 0

    def _path(self, start: int) -> str:
        return "%s/%09d" % (self._folder, start)

    def append(self, data: bytes, new_segment: bool = False) -> None:
        """Add bytes, all or none. They survive a power cut once this returns."""
        start = self.size if new_segment or not self.starts else self.starts[-1]
        try:
            if self._file is None or new_segment:
                self.close()
                self._file = open(self._path(start), "ab")
                if start not in self.starts:
                    self.starts.append(start)
            self._file.write(data)
            self._file.flush()
        except OSError:
            self.close()
            if os.stat(self._path(start))[6] != self.size - start + len(data):
                raise
        self.size += len(data)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            try:
                file.close()
            except OSError:
                pass  # whatever counts was flushed before

    def read(self, offset: int, length: int) -> bytes:
        """Up to `length` bytes from one segment. OSError if the flash cannot give them."""
        end = min(offset + length, self.size)
        if end <= offset:
            return b""
        start = 0
        for later in self.starts:
            if later > offset:
                end = min(end, later)
                break
            start = later
        with open(self._path(start), "rb") as file:
            file.seek(offset - start)
            data: bytes = file.read(end - offset)
        if len(data) != end - offset:
            raise OSError("segment too short")
        return data

    def sealed_records(
        self, since: int, on_damage: "Callable[[], None]"
    ) -> "Iterator[tuple[int, bytes]]":
        """The offset of each undamaged record from `since` on, and the record in its envelope."""
        data = b""
        offset = since
        expected = 0 if since == 0 else None  # where in `data` the next record should start
        while offset < self.size:
            try:
                more = self.read(offset, BLOCK_BYTES)
            except OSError:
                more = bytes(min(BLOCK_BYTES, self.size - offset))
            offset += len(more)
            data += more
            end = 0
            while True:
                start, end = find_record(data, end, offset >= self.size)
                if start == end:
                    break
                if expected is not None and start != expected:
                    on_damage()
                expected = end
                yield offset - len(data) + start, data[start:end]
            data = data[end:]
            if expected is not None:
                expected -= end
        if expected:
            on_damage()

    def remove(self) -> None:
        """Delete it. The rename makes that one step, whenever the power fails."""
        self.close()
        empty_trash()
        os.rename(self._folder, _TRASH)
        empty_trash()


def create_stream(content: str, serial: int) -> Stream:
    name = "%s-%04d-%s" % (content, serial, hexlify(os.urandom(4)).decode())
    os.mkdir(ROOT + "/" + name)
    return Stream(name)


def find_streams(on_damage: "Callable[[], None]") -> "list[Stream]":
    """All that the flash holds, oldest first."""
    streams = []
    for name in os.listdir(ROOT):
        parts = name.split("-")
        if len(parts) == 3 and parts[1].isdigit():
            try:
                streams.append(Stream(name))
            except OSError:
                on_damage()
    return sorted(streams, key=lambda stream: stream.serial)


def empty_trash() -> None:
    if "trash" in os.listdir(ROOT):
        remove_folder(_TRASH)
