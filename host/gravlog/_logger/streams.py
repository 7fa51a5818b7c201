"""The logs, captures and crash logs that a logger holds, and their copies in a folder."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gravcore.envelope import REPEAT
from gravcore.frames import MAX_READ_BYTES
from gravcore.records import Header, Meter, Occupation, Restart
from gravlog._formats.glog.records import parse_record, spans
from gravlog._logger.link import Logger, Refusal, refusal

DIAGNOSTICS = "diagnostics"
_SMALLEST_READ_BYTES = 64
_FIRST_READ_BYTES = 512
_OF_NO_ACCOUNT = (Header.KIND, Meter.KIND, Occupation.KIND, Restart.KIND)


@dataclass(frozen=True)
class RemoteStream:
    """One run of records on the logger. `token` is never used twice, even after a format."""

    logger: str
    content: str
    token: str
    size: int

    @property
    def name(self) -> str:
        return f"{self.content}-{self.token}"

    def path_in(self, folder: Path) -> Path:
        """Where its copy is or belongs. A copy that the user has renamed is found by its header."""
        stem = file_stem(self.logger, self.token)
        if self.content != "log":
            return folder / DIAGNOSTICS / f"{file_stem(self.content, stem)}.bin"
        usual = folder / f"{stem}.glog"
        if usual.exists():
            return usual
        renamed = (path for path in sorted(folder.glob("*.glog")) if self._opens(path))
        return next(renamed, usual)

    def _opens(self, path: Path) -> bool:
        if path.name.startswith(file_stem(self.logger, self.token)):
            return False  # a rescued copy, or one that was set aside
        try:
            with path.open("rb") as file:
                header = first_header(file.read(1024))
        except OSError:
            return False
        return header is not None and (header.logger, header.token) == (self.logger, self.token)


def file_stem(*parts: str) -> str:
    """Join words that the logger sent into a name that is safe on any laptop."""
    return "-".join(re.sub(r"[^0-9A-Za-z-]", "_", part) for part in parts)


def first_header(data: bytes) -> Header | None:
    """The header that `data` starts with."""
    start, end = next(spans(data), (1, 1))
    record = parse_record(data[:end]) if start == 0 and data[2] & ~REPEAT == Header.KIND else None
    return record if isinstance(record, Header) else None


def says_nothing(data: bytes) -> bool:
    """Whether this is only what an erase leaves: no reading, clock setting or new table."""
    found = list(spans(data))
    whole = sum(end - start for start, end in found) == len(data)
    kinds = {data[start + 2] for start, _ in found}
    return whole and all(kind & REPEAT or kind in _OF_NO_ACCOUNT for kind in kinds)


def list_streams(logger: Logger) -> list[RemoteStream]:
    """What the logger holds at this moment, logs first."""
    listing = logger.ask("list").fields
    if listing["state"] == "unmountable" or (
        listing["state"] == "failing" and not listing["streams"]
    ):
        raise refusal(listing["state"])
    streams = []
    for name, size in listing["streams"]:
        content, _, token = name.partition("-")
        streams.append(RemoteStream(logger.identity, content, token, size))
    return sorted(streams, key=lambda stream: stream.content != "log")


class Pace:
    """How much to ask for at once: less on a noisy link, where a long reply never arrives whole."""

    def __init__(self, logger: Logger) -> None:
        self._logger = logger
        self._garbled = logger.garbled
        self._size = _FIRST_READ_BYTES

    def next_bytes(self) -> int:
        clean = self._logger.garbled == self._garbled
        self._garbled = self._logger.garbled
        size = self._size + self._size // 8 if clean else self._size // 2
        self._size = min(max(size, _SMALLEST_READ_BYTES), MAX_READ_BYTES)
        return self._size

    def creep(self) -> None:
        self._size = _SMALLEST_READ_BYTES


def fetch(logger: Logger, stream: RemoteStream, start: int, end: int) -> Iterator[bytes]:
    """Its bytes, a piece at a time. Zeros stand in for those that the flash cannot give."""
    pace = Pace(logger)
    while start < end:
        length = min(pace.next_bytes(), end - start)
        try:
            piece = logger.ask("read", name=stream.name, offset=start, length=length).data
        except Refusal as error:
            if error.reason != "unreadable":
                raise
            pace.creep()  # so as to lose nothing on either side of the bad block
            if length > 2 * _SMALLEST_READ_BYTES:
                continue
            piece = bytes(length)
        if not piece:
            raise refusal("gone")
        yield piece[:length]
        start += len(piece[:length])


def fetch_all(logger: Logger, stream: RemoteStream, start: int, end: int) -> bytes:
    """`fetch` in one piece."""
    return b"".join(fetch(logger, stream, start, end))
