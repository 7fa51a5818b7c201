"""Bring a folder up to date with a logger. Nothing on the logger is changed."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gravcore.records import Captured, Crash, Reading
from gravlog._base.errors import DataError, DeviceError
from gravlog._base.notices import Notice, counted, notify
from gravlog._base.output import write_atomically
from gravlog._formats.glog.contents import utc_label
from gravlog._formats.glog.file import read_log_bytes
from gravlog._formats.glog.records import damaged_spans, entries, spans
from gravlog._logger.link import Logger, connect, refusal
from gravlog._logger.streams import RemoteStream, fetch, fetch_all, list_streams, says_nothing

_OVERLAP_BYTES = 512
_LONGEST_WAIT_S = 900


@dataclass
class Downloaded:
    """`logs` names the copy of every log on the logger, whether or not it has grown."""

    logger: str
    logs: list[Path] = field(default_factory=list)
    new_bytes: int = 0
    new_readings: int = 0


def download(
    port: str | None, folder: Path, progress: Callable[[int, int], None] | None = None
) -> Downloaded:
    """Fetch what the folder lacks. `progress` is called with bytes done and bytes in all.

    A .glog file is replaced only by a complete one. Until then the new bytes collect in a hidden
    file beside it, from which an interrupted download carries on.
    """
    with connect(port) as logger:
        _wait_until_stored(logger)
        copies = [_Copy(logger, stream, folder) for stream in list_streams(logger)]
        total = sum(copy.stream.size - len(copy.data) for copy in copies)
        result = Downloaded(logger.identity)

        def advance(size: int) -> None:
            result.new_bytes += size
            if progress:
                progress(result.new_bytes, total)

        for copy in copies:
            try:
                copy.complete(advance)
            except DeviceError as error:
                remedy = f"{error.remedy} The download will carry on from where it stopped."
                raise DeviceError(error.problem, remedy) from error
            new_records = copy.save()
            if copy.stream.content != "log":
                _explain(copy, new_records)
            elif copy.path.exists():
                result.logs.append(copy.path)
                result.new_readings += new_records.count(Reading.KIND)
        _check_logger(logger)
    return result


def _wait_until_stored(logger: Logger) -> None:
    """A long dump is digested for a minute or more after its last byte."""
    for _ in range(_LONGEST_WAIT_S):
        if not logger.ask("list").fields["waiting_bytes"]:
            return
        logger.leave_alone(1)
    message = "The logger is still storing a dump, so this download lacks its end."
    notify(Notice("still-storing", message, "Download again when the display is at rest."))


def _check_logger(logger: Logger) -> None:
    """Tell of what should be put right before the logger is unplugged."""
    state = logger.ask("list").fields["state"]
    if state != "ok":
        trouble = refusal(state)
        notify(
            Notice("not-logging", f"{trouble.problem} New readings are not stored.", trouble.remedy)
        )
    if logger.ask("clock").fields["utc_s"] is None:
        notify(
            Notice(
                "clock-unset",
                "The logger's clock is not set, so an Aliod's readings have no time.",
                "Before switching it off, run gravlog logger set-clock and download again.",
            )
        )


class _Copy:
    """One stream's copy: what was saved before, and then what has come since."""

    def __init__(self, logger: Logger, stream: RemoteStream, folder: Path) -> None:
        self.stream = stream
        self.path = stream.path_in(folder)
        self._logger = logger
        self._saved = read_log_bytes(self.path) if self.path.exists() else b""
        self.data = self._saved if self._agrees(self._saved) else b""
        self._partial = self.path.with_name(f".{self.path.name}.{len(self.data)}.part")
        self._resumed = read_log_bytes(self._partial) if self._partial.exists() else b""
        if self._resumed and not self._agrees(self.data + self._resumed):
            self._resumed = b""
        self.data += self._resumed

    def _agrees(self, data: bytes) -> bool:
        """Whether the logger's stream starts with `data`, judging by the last bytes."""
        if len(data) > self.stream.size:
            return False
        start = max(len(data) - _OVERLAP_BYTES, 0)
        return fetch_all(self._logger, self.stream, start, len(data)) == data[start:]

    def complete(self, advance: Callable[[int], None]) -> None:
        if len(self.data) < self.stream.size:
            try:
                self._fetch_rest(advance)
            except OSError as error:
                raise DataError(
                    f"Cannot write to this folder ({error.strerror or error}).",
                    "Choose another with -o.",
                    self.path.parent,
                ) from error
        # Damage may be the laptop's disk's, or a passing misreading of the flash.
        for start, end in damaged_spans(self.data):
            again = fetch_all(self._logger, self.stream, start, end)
            if any(again):
                self.data = self.data[:start] + again + self.data[end:]

    def _fetch_rest(self, advance: Callable[[int], None]) -> None:
        self._partial.parent.mkdir(parents=True, exist_ok=True)
        pieces = [self.data]
        with self._partial.open("ab" if self._resumed else "wb") as partial:
            for piece in fetch(self._logger, self.stream, len(self.data), self.stream.size):
                partial.write(piece)
                partial.flush()
                pieces.append(piece)
                advance(len(piece))
        self.data = b"".join(pieces)

    def save(self) -> list[int]:
        """Write the file if it has changed, and give the kinds of the records that it gained."""
        before = set(spans(self._saved))
        kept = {span for span in before if self._saved[slice(*span)] == self.data[slice(*span)]}
        if kept != before:
            self._set_aside()
        if self.data != self._saved and (self._saved or not says_nothing(self.data)):
            write_atomically(self.path, self.data)
        if self.path.parent.is_dir():
            for path in self.path.parent.iterdir():
                if path.name.startswith(f".{self.path.name}.") and path.suffix == ".part":
                    path.unlink()
        if gaps := damaged_spans(self.data):
            size = sum(end - start for start, end in gaps)
            notify(
                Notice(
                    "damaged-log",
                    f"{self.path}: {counted(size, 'byte')} in {counted(len(gaps), 'place')} are "
                    "damaged on the logger itself. Every other record is sound.",
                    "If this happens again, replace the flash chip.",
                )
            )
        return [self.data[span[0] + 2] for span in spans(self.data) if span not in kept]

    def _set_aside(self) -> None:
        """Keep an earlier copy that holds records which the logger no longer does."""
        name = f"{self.path.stem}-earlier-{zlib.crc32(self._saved):08x}{self.path.suffix}"
        write_atomically(self.path.with_name(name), self._saved)
        notify(
            Notice(
                "log-changed",
                f"{self.path}: the logger no longer has all that was downloaded before, so the "
                f"earlier copy is kept as {name}.",
                "Reduce the two together: a reading that is in both is used once.",
            )
        )


def _explain(copy: _Copy, new_records: list[int]) -> None:
    """Put a capture or crash log into a form that people can read, and say that it is there."""
    if not new_records or not copy.path.exists():
        return
    lines = []
    for entry in entries(copy.data, copy.path):
        record = entry.record
        if isinstance(record, Captured):
            lines.append(f"{utc_label(record.utc_s)} {record.baud} baud {record.data!r}")
        elif isinstance(record, Crash):
            text = record.text.decode(errors="replace")
            lines.append(f"{utc_label(record.utc_s)} firmware {record.firmware}\n{text}")
    path = copy.path.with_suffix(".txt")
    write_atomically(path, "\n".join(lines) + "\n")
    if Crash.KIND in new_records:
        problem = f"The logger recorded {counted(new_records.count(Crash.KIND), 'fault')}: {path}"
        notify(Notice("logger-crash", problem, "Please send that file with a bug report."))
    if Captured.KIND in new_records:
        notify(
            Notice(
                "logger-capture",
                f"The meter sent bytes that the logger could not read: {path}",
                "A few are line noise. If readings are missing, send that file with a bug report.",
            )
        )
