"""A picture of the logger's display."""

import struct
import zlib
from dataclasses import dataclass, field

WIDTH, HEIGHT = 400, 240

_ROW_BYTES = WIDTH // 8


@dataclass(frozen=True)
class Screen:
    """Rows from the top, the leftmost pixel in a byte's highest bit, 1 for white."""

    pixels: bytes = field(default=b"\xff" * (_ROW_BYTES * HEIGHT), repr=False)

    def is_black(self, x: int, y: int) -> bool:
        """Whether a pixel is black, counting from the top left."""
        return not self.pixels[y * _ROW_BYTES + x // 8] >> (7 - x % 8) & 1

    def png(self, scale: int = 1) -> bytes:
        """A one-bit PNG, with each pixel `scale` times as wide and high."""
        widened = [
            int("".join(bit * scale for bit in f"{byte:08b}"), 2).to_bytes(scale)
            for byte in range(256)
        ]
        rows = (self.pixels[at : at + _ROW_BYTES] for at in range(0, len(self.pixels), _ROW_BYTES))
        image = b"".join((b"\0" + b"".join(widened[byte] for byte in row)) * scale for row in rows)
        header = struct.pack(">IIBBBBB", WIDTH * scale, HEIGHT * scale, 1, 0, 0, 0, 0)
        chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(image, 9), b"IEND")
        return b"\x89PNG\r\n\x1a\n" + b"".join(
            (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks
        )
