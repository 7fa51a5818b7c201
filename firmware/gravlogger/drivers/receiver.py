"""The serial port of a GNSS receiver, which may not be fitted."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import UART

BAUDS = (9600, 38400, 115200, 4800, 57600, 19200)  # the commonest first

_BUFFER_BYTES = 2048


class ReceiverPort:
    """It is polled, and what overflows its buffer is dropped: it never holds the meter up."""

    def __init__(self, uart: "UART") -> None:
        self._uart = uart
        self.baud = BAUDS[-1]
        self.try_next_baud()

    def try_next_baud(self) -> None:
        self.baud = BAUDS[(BAUDS.index(self.baud) + 1) % len(BAUDS)]
        self._uart.init(baudrate=self.baud, rxbuf=_BUFFER_BYTES)
        self.read()

    def read(self) -> bytes:
        """The bytes that have come, without waiting."""
        count = self._uart.any()
        return (self._uart.read(count) or b"") if count else b""
