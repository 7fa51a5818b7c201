"""Messages on the USB link.

    version (1 byte) | is a reply (1) | sequence (4) | JSON length (2) | JSON | data | CRC-32 (4)

A message travels as one line: "@", then its base64. Being plain text, it holds no byte that a
terminal or the REPL acts on, and the next line end restores step after any damage.
"""

import json
import struct
from binascii import a2b_base64, b2a_base64, crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

PROTOCOL_VERSION = 1
START = b"@"
MAX_READ_BYTES = 12288  # the first firmware gives 4096
MAX_PUT_BYTES = 1024
MAX_CHECK_BYTES = 65536
MAX_REQUEST_LINE_BYTES = 3072
MAX_STATIONS = 2000

_HEAD = "<BBIH"
_HEAD_BYTES = 8
_PIECE_BYTES = 1536  # base64 takes three bytes at a time


def to_line(body: bytes) -> bytes:
    """Add the checksum, and make a line. Its first line end closes any fragment before it."""
    return b"\n" + START + b2a_base64(body + struct.pack("<I", crc32(body)))


def from_line(line: bytes) -> "bytes | None":
    """Undo `to_line`, or give None if the line is damaged or no message."""
    if not line.startswith(START):
        return None
    try:
        sealed = a2b_base64(line[1:])
    except ValueError:
        return None
    body = sealed[:-4]
    if len(body) < _HEAD_BYTES or struct.pack("<I", crc32(body)) != sealed[-4:]:
        return None
    return body


def reply_pieces(sequence: int, fields: "dict[str, Any]", data: bytes = b"") -> "Iterator[bytes]":
    """A reply's line, a piece at a time: copies of a long one would fill the board's heap."""
    text = json.dumps(fields).encode()
    start = struct.pack(_HEAD, PROTOCOL_VERSION, 1, sequence, len(text)) + text
    check = struct.pack("<I", crc32(data, crc32(start)))
    at = -len(start) % 3
    view: "Any" = memoryview(data)  # the stubs wrongly refuse one
    rest, opening = start + data[:at], b"\n" + START
    while at + _PIECE_BYTES <= len(data):
        if rest:
            yield opening + b2a_base64(rest, newline=False)
            rest = opening = b""
        yield b2a_base64(view[at : at + _PIECE_BYTES], newline=False)
        at += _PIECE_BYTES
    yield opening + b2a_base64(rest + data[at:] + check)


def decode_request(line: bytes) -> "tuple[int, dict[str, Any], bytes] | None":
    """The sequence number, fields and data of a request, or None if the line is not one.

    A request of another version comes with no fields, so that it is refused by a reply, which
    tells the laptop the logger's version.
    """
    body = from_line(line)
    if body is None:
        return None
    version, is_reply, sequence, length = struct.unpack_from(_HEAD, body)
    if is_reply:
        return None
    end = _HEAD_BYTES + length
    try:
        fields = json.loads(body[_HEAD_BYTES:end].decode())
    except (ValueError, RuntimeError):  # the second is for brackets nested too deep
        fields = None
    understood = version == PROTOCOL_VERSION and isinstance(fields, dict)
    return sequence, fields if understood else {}, body[end:]
