"""A Sharp LS027B7DH01 memory LCD, as seen from its pins. It ignores what breaks its timing."""

from simboard.world import world

_ROWS = 240
_ROW_BYTES = 50
_LINE_BYTES = 52
_FASTEST_HZ = 2_000_000
_SETUP_US = 3
_HOLD_US = 1
# The first bit on the wire is the lowest of a line's number, and the bus sends the highest first.
_LINE_NUMBER = bytes([sum([(n >> bit & 1) << (7 - bit) for bit in range(8)]) for n in range(256)])


class SharpLcd:
    """`pixels` holds the rows from the top, leftmost pixel in the highest bit, 1 for white."""

    def __init__(self, pixels: bytearray) -> None:
        self.pixels = memoryview(pixels)
        self.on = False
        self.bus_hz = 0
        self._selected_us: int | None = None
        self._clocked_us = 0
        self._parts: list[bytes] = []

    def switch(self, level: int) -> None:
        """DISP. While it is low the panel is white, but keeps its memory."""
        self.on = bool(level)

    def select(self, level: int) -> None:
        """SCS, which is active high."""
        parts, self._parts = self._parts, []
        self._selected_us = world.now_us if level else None
        if parts and not level and world.now_us - self._clocked_us >= _HOLD_US:
            self._obey(memoryview(parts[0] if len(parts) == 1 else b"".join(parts)))

    def receive(self, data: bytes) -> None:
        """Bytes on SI."""
        if self._selected_us is None or self.bus_hz > _FASTEST_HZ:
            return
        if world.now_us - self._selected_us < _SETUP_US:
            self._selected_us = None
            return
        self._parts.append(data)
        self._clocked_us = world.now_us + len(data) * 8_000_000 // self.bus_hz

    def answer(self, buffer: bytearray) -> None:
        """The panel has no output."""
        buffer[:] = b"\xff" * len(buffer)

    def _obey(self, message: memoryview) -> None:
        if message[0] & 0x20:
            self.pixels[:] = b"\xff" * len(self.pixels)
        elif message[0] & 0x80:
            # A line is latched during the 16 clocks that follow it.
            for at in range(1, len(message) - _LINE_BYTES, _LINE_BYTES):
                row = _LINE_NUMBER[message[at]] - 1
                if 0 <= row < _ROWS:
                    start = row * _ROW_BYTES
                    self.pixels[start : start + _ROW_BYTES] = message[at + 1 : at + 1 + _ROW_BYTES]
