"""The server on the USB port. It answers one request at a time, while logging goes on."""

from gravcore.frames import MAX_REQUEST_LINE_BYTES, decode_request, reply_pieces
from gravlogger.link.requests import Refused
from gravlogger.store.crashlog import record_crash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gravlogger.drivers.ports import UsbPort
    from gravlogger.link.requests import Requests
    from gravlogger.store.log import Store


class Link:
    def __init__(self, usb: "UsbPort", store: "Store", requests: "Requests") -> None:
        self._usb = usb
        self._store = store
        self._requests = requests
        self._last_line = b""
        self._last_reply: "tuple[dict[str, Any], bytes]" = ({}, b"")

    async def run(self) -> None:
        """Serve until the laptop asks for the REPL."""
        rest = b""
        while not self._requests.wants_repl:
            lines = (rest + await self._usb.read()).split(b"\n")
            rest = lines.pop()
            if len(rest) > MAX_REQUEST_LINE_BYTES:
                rest = b""
            for line in filter(None, lines):
                await self._answer(line)

    async def _answer(self, line: bytes) -> None:
        request = decode_request(line)
        if request is None:
            return
        # A request that comes again, because its reply was lost, is not carried out again.
        sequence, fields, data = request
        if line != self._last_line:
            self._last_line, self._last_reply = b"", ({}, b"")
            self._last_reply = await self._carry_out(fields, data)
            self._last_line = line
        for piece in reply_pieces(sequence, *self._last_reply):
            if not await self._usb.write(piece):
                break

    async def _carry_out(
        self, fields: "dict[str, Any]", data: bytes
    ) -> "tuple[dict[str, Any], bytes]":
        try:
            return await self._requests.carry_out(fields, data)
        except Refused as refusal:
            return {"error": refusal.args[0]}, b""
        except OSError:
            return {"error": "hardware"}, b""
        except (KeyError, OverflowError, TypeError, ValueError):
            return {"error": "invalid"}, b""
        except Exception as error:  # noqa: BLE001 - no request may stop the logging
            record_crash(self._store, error)
            return {"error": "crashed"}, b""
