"""littlefs, run by the host. Its block operations come back here, to the firmware's driver."""

import os
from binascii import a2b_base64

from simboard import pipe
from simboard.world import NEVER_US, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

mount, umount = os.mount, os.umount

_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6


def _call(device: "Any", *request: object) -> "Any":
    # The host is inside littlefs until this returns, and cannot take a turn.
    limit_us, world.limit_us = world.limit_us, NEVER_US
    try:
        pipe.send("littlefs", *request)
        while True:
            kind, *values = pipe.receive()
            if kind == "result":
                return values[0]
            if kind == "error":
                raise OSError(values[0])
            try:
                pipe.send("block", _on_block(device, kind, *values))
            except OSError as error:
                pipe.send("block", error.errno)
    finally:
        world.limit_us = limit_us


def _on_block(device: "Any", kind: str, block: int, offset: int, detail: "Any") -> str:
    if kind == "read":
        buffer = bytearray(detail)
        device.readblocks(block, buffer, offset)
        return pipe.encoded(buffer)
    if kind == "program":
        device.writeblocks(block, a2b_base64(detail), offset)
    else:
        device.ioctl(_ERASE, block)
    return ""


def _geometry(device: "Any", readsize: int, progsize: int, lookahead: int) -> list[int]:
    blocks = [device.ioctl(_BLOCK_SIZE, 0), device.ioctl(_BLOCK_COUNT, 0)]
    return blocks + [readsize, progsize, lookahead]


class VfsLfs2:
    def __init__(
        self,
        device: "Any",
        readsize: int = 32,
        progsize: int = 32,
        lookahead: int = 32,
        mtime: bool = False,
    ) -> None:
        self._device = device
        _call(device, "mount", *_geometry(device, readsize, progsize, lookahead))

    @staticmethod
    def mkfs(device: "Any", readsize: int = 32, progsize: int = 32, lookahead: int = 32) -> None:
        _call(device, "format", *_geometry(device, readsize, progsize, lookahead))

    def mount(self, _read_only: bool, _make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def open(self, path: str, mode: str) -> "_File":
        return _File(self._device, _call(self._device, "open", path, mode), "b" not in mode)

    def ilistdir(self, path: str) -> "Any":
        return iter([tuple(entry) for entry in _call(self._device, "list", path)])

    def stat(self, path: str) -> "tuple[int, ...]":
        return tuple(_call(self._device, "stat", path))

    def statvfs(self, _path: str) -> "tuple[int, ...]":
        return tuple(_call(self._device, "space"))

    def mkdir(self, path: str) -> None:
        _call(self._device, "mkdir", path)

    def remove(self, path: str) -> None:
        _call(self._device, "remove", path)

    rmdir = remove

    def rename(self, old: str, new: str) -> None:
        _call(self._device, "rename", old, new)


class _File:
    def __init__(self, device: "Any", handle: int, text: bool) -> None:
        self._device, self._handle, self._text = device, handle, text

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def read(self, count: int = -1) -> "Any":
        data = a2b_base64(_call(self._device, "read", self._handle, count))
        return data.decode() if self._text else data

    def readinto(self, buffer: bytearray) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: bytes) -> "Any":
        return _call(self._device, "write", self._handle, pipe.encoded(data))

    def seek(self, offset: int, whence: int = 0) -> "Any":
        return _call(self._device, "seek", self._handle, offset, whence)

    def tell(self) -> "Any":
        return self.seek(0, 1)

    def flush(self) -> None:
        _call(self._device, "flush", self._handle)

    def close(self) -> None:
        _call(self._device, "close", self._handle)
