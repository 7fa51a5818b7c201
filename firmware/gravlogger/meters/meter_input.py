"""The meter's wire: cut it into lines, hand each to the parser that knows it, capture the rest."""

import asyncio

from gravcore.lines import LineSplitter
from gravlogger.meters.aliod_log import AliodLog
from gravlogger.meters.baud import BaudSearch, odd_bytes
from gravlogger.meters.capture import Capture
from gravlogger.meters.scintrex_log import ScintrexLog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gravlogger.board import Board
    from gravlogger.survey.occupations import Survey

_MODELS = ("cg5", "aliod", "cg3")
_LONGEST_LINE = 200
_BETWEEN_LINES_MS = 200
_PAUSE_MS = 2000
_CATCH_UP_MS = 20  # after a stall of the flash, bytes that waited are read first
_DEAF_MS = 50
_UNKNOWN_HALF_LIFE_S = 60


class MeterInput:
    """`changed` is called after each Aliod reading, and when the line goes quiet."""

    def __init__(self, board: "Board", survey: "Survey", changed: "Callable[[], None]") -> None:
        self._board = board
        self._survey = survey
        self._changed = changed
        self._splitter = LineSplitter(_LONGEST_LINE)
        self._baud = BaudSearch(board, survey.settings)
        self._busy = asyncio.Event()
        self._byte_at_ms = 0
        self._mid_line = True  # listening may have begun in the middle of the line that is coming
        self._raw = b""  # since the last line, as it came
        self._capturing = False  # the last line was unknown
        self._model = _MODELS[0]
        self._aged_at_s = 0
        self.capture = Capture(survey.store)
        self.scintrex = ScintrexLog(survey)
        self.aliod = AliodLog(survey, changed)
        self.line_at_s: int | None = None  # uptime at the last line that was understood
        self.recent_unknown_bytes = 0

    def apply_settings(self) -> None:
        self._baud.apply_settings()

    async def read(self) -> None:
        self._byte_at_ms = self._board.monotonic_ms()
        while True:
            data = await self._board.meter.read()
            if self._board.monotonic_ms() - self._byte_at_ms > _BETWEEN_LINES_MS:
                self._mid_line = False
            self._busy.set()
            self._feed(data)
            self._byte_at_ms = self._board.monotonic_ms()
            await asyncio.sleep_ms(0)  # a dump must not starve the other tasks

    async def watch_for_pauses(self) -> None:
        while True:
            await self._busy.wait()
            await asyncio.sleep_ms(_PAUSE_MS + self._byte_at_ms - self._board.monotonic_ms())
            await asyncio.sleep_ms(_CATCH_UP_MS)
            if self._board.monotonic_ms() - self._byte_at_ms >= _PAUSE_MS:
                self._busy.clear()
                self._pause()
                self._changed()

    async def watch_for_breaks(self) -> None:
        port = self._board.meter
        while True:
            await port.wait_for_break()
            byte_at_ms = self._byte_at_ms
            await asyncio.sleep_ms(_DEAF_MS)
            deaf = byte_at_ms == self._byte_at_ms and not port.has_bytes()
            baud = port.baud
            if deaf and self._baud.heard_only_breaks():
                self._abandon_line(baud)
                self.scintrex.burst.unknown_bytes += 1  # a dump has lost its start
                self._byte_at_ms = self._board.monotonic_ms()
                self._busy.set()

    def _pause(self) -> None:
        # An unfinished line may be cut anywhere, so it is never taken as a reading.
        self._splitter.flush()
        self._capture_raw(self._board.meter.baud)
        self._survey.store.flush()
        self.capture.flush()
        self.scintrex.pause()
        self._baud.pause()
        self._survey.journal.checkpoint_if_due()

    def _feed(self, data: bytes) -> None:
        baud = self._board.meter.baud
        understood = False
        for piece in _up_to_line_ends(data):
            self._raw += piece
            for line in self._splitter.feed(piece):
                cut = self._mid_line and line[:1] in b"+-.0123456789"
                if not cut and self._offer(line, baud):
                    understood, self._raw, self._capturing = True, b"", False
                else:
                    self._capture_raw(baud)
                self._mid_line = False
            if len(self._raw) > 2 * _LONGEST_LINE:
                self._capture_raw(baud)  # nothing but blank lines
        if understood:
            self.line_at_s = self._survey.time.uptime_s()
            self._baud.worked()
        elif self._baud.failed(data):
            self._abandon_line(baud)

    def _abandon_line(self, baud: int) -> None:
        """The rate has been changed from this one."""
        self._splitter.flush()
        self._capture_raw(baud)
        self._mid_line = True

    def _offer(self, line: bytes, baud: int) -> bool:
        chosen = self._survey.settings["meter"]
        first = self._model if chosen == "auto" else chosen
        if line[:1] in b"#/" and 8 * odd_bytes(line) > len(line):
            return False  # noise that happens to start like a comment
        if self._try(first, line, baud):
            return True
        for model in _MODELS if chosen == "auto" else ():
            if model != first and self._try(model, line, baud):
                self._model = model
                return True
        return False

    def _try(self, model: str, line: bytes, baud: int) -> bool:
        if model == "aliod":
            return self.aliod.take(line, baud)
        return self.scintrex.take(model, line, baud)

    def _capture_raw(self, baud: int) -> None:
        """Byte for byte, line ends too: what is unknown may not be text."""
        data, self._raw = self._raw, b""
        self._capturing |= bool(data.strip())
        if data and self._capturing:
            self.capture.add(data, baud)
            self.recent_unknown_bytes += len(data)
            self.scintrex.burst.unknown_bytes += len(data)

    def tend(self) -> None:
        """An Aliod never pauses, so what waits for a pause is also done once a minute."""
        now_s = self._survey.time.uptime_s()
        if now_s - self._aged_at_s >= _UNKNOWN_HALF_LIFE_S:
            self._aged_at_s = now_s
            self.recent_unknown_bytes //= 2
            self.capture.flush()
            if not self.scintrex.burst.is_dump:
                self._survey.journal.checkpoint_if_due()

    def flush(self) -> None:
        """Store all that is held in memory."""
        self.aliod.finish()
        self._survey.store.flush()
        self.capture.flush()


def _up_to_line_ends(data: bytes) -> "Iterator[bytes]":
    ends = data.replace(b"\r", b"\n")
    start = 0
    while start < len(data):
        end = ends.find(b"\n", start) + 1 or len(data)
        yield data[start:end]
        start = end
