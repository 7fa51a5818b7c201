"""A one-bit frame buffer that sets the same pixels as MicroPython's."""

MONO_HLSB = 3

_ONES = b"\xff" * 64
_ZEROS = bytes(64)


class FrameBuffer:
    def __init__(
        self, buffer: bytearray, width: int, height: int, layout: int, stride: int = 0
    ) -> None:
        if layout != MONO_HLSB:
            raise ValueError("invalid format")
        self._bytes = memoryview(buffer)
        self._width, self._height = width, height
        self._row_bytes = ((stride or width) + 7) >> 3

    def pixel(self, x: int, y: int, colour: int | None = None) -> int | None:
        if not (0 <= x < self._width and 0 <= y < self._height):
            return None
        at, mask = y * self._row_bytes + (x >> 3), 0x80 >> (x & 7)
        if colour is None:
            return 1 if self._bytes[at] & mask else 0
        self._paint(at, mask, colour)
        return None

    def fill(self, colour: int) -> None:
        self.fill_rect(0, 0, self._width, self._height, colour)

    def fill_rect(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        left, right = max(x, 0), min(x + width, self._width) - 1
        if right < left:
            return
        first, last = left >> 3, right >> 3
        head, tail = 0xFF >> (left & 7), 0xFF80 >> (right & 7) & 0xFF
        middle = (_ONES if colour else _ZEROS)[: max(0, last - first - 1)]
        for row in range(max(y, 0), min(y + height, self._height)):
            start = row * self._row_bytes
            self._paint(start + first, head & tail if first == last else head, colour)
            if last > first:
                self._bytes[start + first + 1 : start + last] = middle
                self._paint(start + last, tail, colour)

    def hline(self, x: int, y: int, width: int, colour: int) -> None:
        self.fill_rect(x, y, width, 1, colour)

    def vline(self, x: int, y: int, height: int, colour: int) -> None:
        self.fill_rect(x, y, 1, height, colour)

    def rect(
        self, x: int, y: int, width: int, height: int, colour: int, filled: bool = False
    ) -> None:
        if filled:
            self.fill_rect(x, y, width, height, colour)
            return
        for edge in (0, 1):
            self.hline(x, y + edge * (height - 1), width, colour)
            self.vline(x + edge * (width - 1), y, height, colour)

    def line(self, x0: int, y0: int, x1: int, y1: int, colour: int) -> None:
        across, down = abs(x1 - x0), abs(y1 - y0)
        steps = max(across, down, 1)
        for step in range(steps + 1):
            dx = (2 * across * step + steps) // (2 * steps)
            dy = (2 * down * step + steps) // (2 * steps)
            self.pixel(x0 + (dx if x1 > x0 else -dx), y0 + (dy if y1 > y0 else -dy), colour)

    def blit(
        self,
        source: "FrameBuffer",
        x: int,
        y: int,
        key: int = -1,
        palette: "FrameBuffer | None" = None,
    ) -> None:
        colours = [palette.pixel(bit, 0) or 0 if palette else bit for bit in (0, 1)]
        for bit, colour in enumerate(colours):
            if colour != key:
                for row in range(max(0, -y), min(source._height, self._height - y)):
                    self._stencil(source, row, 0 if bit else 0xFF, x, y + row, colour)

    def _stencil(
        self, source: "FrameBuffer", row: int, invert: int, x: int, y: int, colour: int
    ) -> None:
        """Paint where a row of the source has ones, a byte at a time."""
        start, target = row * source._row_bytes, y * self._row_bytes
        for offset in range(0, min(source._width, self._width - x), 8):
            bits = source._bytes[start + (offset >> 3)] ^ invert
            if bits:
                left = x + offset
                spare = max(0, 8 - min(source._width - offset, self._width - left))
                wide = bits >> spare << spare << 8 >> (left & 7)
                if left >= 0:
                    self._paint(target + (left >> 3), wide >> 8, colour)
                if wide & 0xFF and left > -8:
                    self._paint(target + (left >> 3) + 1, wide & 0xFF, colour)

    def _paint(self, at: int, mask: int, colour: int) -> None:
        if colour:
            self._bytes[at] |= mask
        else:
            self._bytes[at] &= ~mask
