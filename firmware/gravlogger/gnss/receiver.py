"""Listen to the receiver: find its baud rate, and take its latest position and time."""

from gravcore import nmea
from gravlogger.drivers.receiver import BAUDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.drivers.receiver import ReceiverPort

_TRY_BAUD_MS = 2500
_LOST_MS = 30000
_GGA_LASTS_MS = 15000


class Receiver:
    """`poll` leaves what is new in `fix` and `utc_s`, or else None."""

    def __init__(self, port: "ReceiverPort") -> None:
        self.port = port
        self.is_heard = False  # sentences come, with a fix or without
        self.is_sending = False  # any bytes at all
        self.fix: nmea.Fix | None = None
        self.utc_s: int | None = None
        self._rest = b""
        self._heard_ms = self._noise_ms = 0
        self._gga_ms = -_GGA_LASTS_MS

    def poll(self, now_ms: int) -> None:
        self.fix = self.utc_s = None
        data = self.port.read()
        self.is_heard = self.is_heard and now_ms - self._heard_ms < _LOST_MS
        if data:
            self._take(data, now_ms)
        # At the first rate, any receiver gives some bytes. At a much higher one it may give none.
        self.is_sending = self.is_heard or bool(data) or self.port.baud != BAUDS[0]
        if self.is_sending and not self.is_heard:
            self._search(now_ms)

    def _take(self, data: bytes, now_ms: int) -> None:
        data = self._rest + data
        end = data.rfind(b"\n") + 1
        data, self._rest = data[:end], data[end:][-nmea.LONGEST_SENTENCE :]
        rmc, gga = self._fix_in(data, b"RMC", now_ms), self._fix_in(data, b"GGA", now_ms)
        if gga:
            self._gga_ms = now_ms
        # RMC knows neither height nor quality, so it serves only where there is no GGA.
        self.fix = gga or (rmc if now_ms - self._gga_ms >= _GGA_LASTS_MS else None)
        self.utc_s = rmc.utc_s if rmc else None

    def skip(self, now_ms: int) -> None:
        """Throw away what has come, unread."""
        self.port.read()
        self._rest, self._heard_ms = b"", now_ms

    def _fix_in(self, data: bytes, kind: bytes, now_ms: int) -> nmea.Fix | None:
        sentence = nmea.last_sentence(data, kind)
        try:
            fix = nmea.parse(sentence)
        except ValueError:
            return None
        self.is_heard, self._heard_ms, self._noise_ms = True, now_ms, 0
        return fix

    def _search(self, now_ms: int) -> None:
        self._noise_ms = self._noise_ms or now_ms
        if now_ms - self._noise_ms >= _TRY_BAUD_MS:
            self._noise_ms, self._rest = 0, b""
            self.port.try_next_baud()
