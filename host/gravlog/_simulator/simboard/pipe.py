"""Messages to and from the process that runs the simulation, over standard input and output."""

import json
import sys
from binascii import b2a_base64

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MARK = "\x02"  # tells a message from whatever else MicroPython prints


def send(*message: object) -> None:
    """Send a kind of message and its values."""
    sys.stdout.write(_MARK + json.dumps(message) + "\n")


def receive() -> "Any":
    """Wait for a message. Its length comes first, because reading by lines is slow."""
    length = sys.stdin.read(8)
    if not length:
        raise SystemExit
    return json.loads(sys.stdin.read(int(length)))


def encoded(data: "bytes | bytearray | memoryview") -> str:
    """Bytes as text for a message."""
    return b2a_base64(bytes(data))[:-1].decode()
