"""What the laptop may ask. docs/reference/logger-formats.md lists the requests and replies."""

import asyncio
import gc
import os
import sys
from binascii import crc32

from gravcore.envelope import find_record
from gravcore.frames import MAX_CHECK_BYTES, MAX_READ_BYTES
from gravcore.records import CLOCK_UNSET, FIRMWARE_VERSION, Calibration, ClockSet, decode
from gravcore.settings import SETTINGS
from gravlogger.store.files import read_file
from gravlogger.store.volume import BLOCK_BYTES, block_count, path
from gravlogger.survey import stationlist

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gravlogger.board import Board
    from gravlogger.changes import Changes
    from gravlogger.settings import LoggerSettings
    from gravlogger.store.log import Store
    from gravlogger.store.stream import Stream

    Fields = dict[str, Any]
    Reply = tuple[Fields, bytes]

_UPLOAD = "upload"
_COUNTS = ("offset", "length", "size", "utc_s")


class Refused(Exception):
    """Carries the word that tells the laptop why."""


class Requests:
    """A method `_do_NAME` for each request."""

    def __init__(
        self,
        board: "Board",
        store: "Store",
        settings: "LoggerSettings",
        status: "Callable[[], Fields]",
        waiting_bytes: "Callable[[], int]",
        changes: "Changes",
    ) -> None:
        self._board = board
        self._store = store
        self._settings = settings
        self._status = status
        self._waiting_bytes = waiting_bytes
        self._changes = changes
        self._uploaded_bytes = 0
        self._uploaded_crc = 0
        self.wants_repl = False

    async def carry_out(self, fields: "Fields", data: bytes) -> "Reply":
        method = getattr(self, "_do_%s" % fields.get("do"), None)
        if method is None:
            raise Refused("unknown")
        for name in _COUNTS:
            value = fields.get(name, 0)
            if not (isinstance(value, int) and 0 <= value <= 0xFFFFFFFF):
                raise Refused("invalid")
        reply: "Reply | None" = await method(fields, data)
        return reply or ({}, b"")

    async def _do_hello(self, fields: "Fields", data: bytes) -> "Reply":
        return {
            "logger": self._store.logger_id,
            "firmware": FIRMWARE_VERSION,
            "micropython": sys.version,
            "free_heap_bytes": gc.mem_free(),
            "uptime_s": self._board.monotonic_ms() // 1000,
        }, b""

    async def _do_live(self, fields: "Fields", data: bytes) -> "Reply":
        return self._status(), b""

    async def _do_list(self, fields: "Fields", data: bytes) -> "Reply":
        store = self._store
        store.flush()
        calibration = store.latest(Calibration)
        return {
            "state": store.state,
            "free_bytes": store.free_bytes,
            "free_percent": store.free_percent,
            "damaged": store.damaged,
            "waiting_bytes": self._waiting_bytes(),
            "blocks": block_count(store.flash),
            "streams": [[stream.name, stream.size] for stream in store.streams if stream.size],
            "calibration": calibration.meter if calibration and calibration.table else None,
        }, b""

    def _stream(self, fields: "Fields") -> "Stream":
        for stream in self._store.streams:
            if stream.name == fields["name"]:
                return stream
        raise Refused("gone")

    def _read(self, fields: "Fields", offset: int, length: int) -> bytes:
        try:
            return self._stream(fields).read(offset, min(length, MAX_READ_BYTES))
        except OSError:
            raise Refused("unreadable")

    async def _do_read(self, fields: "Fields", data: bytes) -> "Reply":
        try:
            return {}, self._read(fields, fields["offset"], fields["length"])
        except MemoryError:  # in the middle of a dump, the heap may have no gap so large
            return {}, self._read(fields, fields["offset"], min(fields["length"], 1024))

    async def _do_check(self, fields: "Fields", data: bytes) -> "Reply":
        offset = fields["offset"]
        end = min(offset + min(fields["length"], MAX_CHECK_BYTES), self._stream(fields).size)
        crc = 0
        while offset < end:
            data = self._read(fields, offset, min(end - offset, BLOCK_BYTES))
            crc = crc32(data, crc)
            offset += len(data)
            await asyncio.sleep_ms(0)
        return {"crc": crc}, b""

    async def _do_erase(self, fields: "Fields", data: bytes) -> None:
        stream = self._stream(fields)
        self._need_store()
        if stream.content == "log":
            self._store.flush()
        # Only a laptop that holds every byte knows the size.
        if fields["size"] != stream.size:
            raise Refused("grown")
        self._store.erase(stream)
        if stream.content == "log":
            self._changes.log_erased()
            await self._changes.wait_until_saved()
        await self._store.empty_trash()

    async def _do_raw(self, fields: "Fields", data: bytes) -> "Reply":
        """Bytes of the chip itself, less the blank ones at their end."""
        block, offset = divmod(fields["offset"], BLOCK_BYTES)
        if not 0 <= block < block_count(self._store.flash):
            raise Refused("invalid")
        buffer = bytearray(min(fields["length"], BLOCK_BYTES - offset))
        self._store.flash.readblocks(block, buffer, offset)
        return {"length": len(buffer)}, bytes(buffer).rstrip(b"\xff")

    async def _do_format(self, fields: "Fields", data: bytes) -> None:
        while self._store.open_files:
            await asyncio.sleep_ms(20)
        if not self._store.format():
            raise Refused("hardware")
        self._settings.problem = ""
        self._settings.update({})
        self._changes.log_erased()

    async def _do_clock(self, fields: "Fields", data: bytes) -> "Reply":
        return {"utc_s": self._board.clock.now()}, b""

    async def _do_set_clock(self, fields: "Fields", data: bytes) -> "Reply":
        record = ClockSet(utc_s=fields["utc_s"], flags=CLOCK_UNSET)
        if fields["error_ms"] is not None:
            record.flags = 0
            record.error_s, record.error_ms = divmod(fields["error_ms"], 1000)
        elif self._store.now():
            record.error_s = self._store.now() - record.utc_s  # of the application's running time
        self._board.clock.set(record.utc_s)
        # First, so that all that the old time stamped lies before the record.
        self._changes.clock_set()
        return {"recorded": self._store.append(record) and self._store.flush()}, b""

    async def _do_settings(self, fields: "Fields", data: bytes) -> "Reply":
        if fields.get("set"):
            if not isinstance(fields["set"], dict):
                raise Refused("invalid")
            saved = self._settings.update(fields["set"])
            self._changes.settings_changed()
            if not saved:
                raise Refused("unsaved")
        values = {name: self._settings[name] for name in SETTINGS}
        return {"values": values, "problem": self._settings.problem}, b""

    async def _do_put(self, fields: "Fields", data: bytes) -> None:
        """Add to the file being uploaded. Offset 0 starts it afresh."""
        self._need_store()
        if fields["offset"] == 0:
            self._uploaded_bytes = self._uploaded_crc = 0
        if fields["offset"] != self._uploaded_bytes:
            raise Refused("invalid")
        with open(path(_UPLOAD), "ab" if self._uploaded_bytes else "wb") as file:
            file.write(data)
        self._uploaded_bytes += len(data)
        self._uploaded_crc = crc32(data, self._uploaded_crc)

    async def _do_commit(self, fields: "Fields", data: bytes) -> None:
        """Put the uploaded file to use."""
        store = self._store
        if not self._uploaded_bytes or fields["crc"] != self._uploaded_crc:
            raise Refused("invalid")
        self._uploaded_bytes = 0
        if fields["what"] == "stations":
            os.rename(path(_UPLOAD), path(stationlist.FILE))
            store.file_changes += 1
            store.estimate_space()
            self._changes.stations_uploaded()
        elif fields["what"] == "calibration":
            self._commit_calibration(read_file(store, _UPLOAD) or b"")
            self._changes.calibration_uploaded()
        else:
            raise Refused("unknown")

    def _commit_calibration(self, data: bytes) -> None:
        os.remove(path(_UPLOAD))
        start, end = find_record(data, 0)
        record = decode(data[start:end]) if start < end else None
        if not isinstance(record, Calibration):
            raise Refused("invalid")
        if not (self._store.append(record) and self._store.flush()):
            raise Refused(self._store.state)

    async def _do_repl(self, fields: "Fields", data: bytes) -> None:
        self._store.flush()
        self.wants_repl = True

    def _need_store(self) -> None:
        if not self._store.writable:
            raise Refused(self._store.state)
