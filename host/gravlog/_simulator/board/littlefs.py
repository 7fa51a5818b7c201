"""littlefs for a MicroPython that was built without it, as the one for Windows is.

This is the real library, set up as MicroPython sets it up, so images pass between systems. Each of
its block operations is sent back to the board, and goes through the firmware's flash driver.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable
from errno import EINVAL
from typing import Any

from gravlog._base.errors import import_extra

_FOLDER, _FILE = 0x4000, 0x8000
_BLOCK_CYCLES = 100
_READ, _WRITE, _READ_WRITE, _CREATE, _TRUNCATE, _APPEND = 1, 2, 3, 0x100, 0x400, 0x800
_OPEN_FLAGS = {"r": _READ, "w": _WRITE | _CREATE | _TRUNCATE, "a": _WRITE | _CREATE | _APPEND}


class Littlefs:
    """One filesystem. `ask` has the board do a block operation, and gives its text or an errno."""

    def __init__(self, ask: Callable[[list[object]], str | int]) -> None:
        self._library = import_extra("littlefs", "sim")
        self._lfs = self._library.lfs
        self._ask = ask
        self._errno = 0
        self._fs: Any = None
        self._config: Any = None
        self._files: dict[int, Any] = {}
        self._opened = 0

    def serve(self, operation: str, *arguments: Any) -> list[object]:
        """Do what the board asks, and give the message that answers it."""
        self._errno = 0
        try:
            result = getattr(self, f"_do_{operation}")(*arguments)
        except self._library.LittleFSError as error:
            return ["error", self._errno or -error.code]
        except KeyError:  # a file that has been closed
            return ["error", EINVAL]
        return ["error", self._errno] if self._errno else ["result", result]

    # The library's block device.

    def read(self, _config: object, block: int, offset: int, size: int) -> bytearray:
        return bytearray(b64decode(self._block("read", block, offset, size)).ljust(size, b"\xff"))

    def prog(self, _config: object, block: int, offset: int, data: bytes) -> int:
        self._block("program", block, offset, b64encode(data).decode())
        return -self._errno

    def erase(self, _config: object, block: int) -> int:
        self._block("erase", block, 0, None)
        return -self._errno

    def sync(self, _config: object) -> int:
        return 0

    def _block(self, *request: object) -> str:
        answer = self._errno or self._ask(list(request))
        if isinstance(answer, int):
            self._errno = answer
            return ""
        return answer

    def _configure(self, block: int, blocks: int, read: int, program: int, lookahead: int) -> None:
        self._files.clear()
        self._fs = self._lfs.LFSFilesystem()
        self._config = self._lfs.LFSConfig(
            self,
            block_size=block,
            block_count=blocks,
            read_size=read,
            prog_size=program,
            block_cycles=_BLOCK_CYCLES,
            cache_size=min(block, 4 * max(read, program)),
            lookahead_size=lookahead,
        )

    def _do_format(self, *geometry: int) -> None:
        self._configure(*geometry)
        self._lfs.format(self._fs, self._config)

    def _do_mount(self, *geometry: int) -> None:
        self._configure(*geometry)
        self._lfs.mount(self._fs, self._config)

    def _do_space(self) -> list[int]:
        size, count = self._config.block_size, self._config.block_count
        free = count - self._lfs.fs_size(self._fs)
        return [size, size, count, free, free, 0, 0, 0, 0, 255]

    def _do_stat(self, path: str) -> list[int]:
        _, kind, _, size = _entry(self._lfs.stat(self._fs, path or "/"))
        return [kind, 0, 0, 0, 0, 0, size, 0, 0, 0]

    def _do_list(self, path: str) -> list[tuple[str, int, int, int]]:
        folder = self._lfs.dir_open(self._fs, path or "/")
        try:
            entries = iter(lambda: self._lfs.dir_read(self._fs, folder), None)
            return [_entry(entry) for entry in entries if entry.name not in (".", "..")]
        finally:
            self._lfs.dir_close(self._fs, folder)

    def _do_mkdir(self, path: str) -> None:
        self._lfs.mkdir(self._fs, path)

    def _do_remove(self, path: str) -> None:
        self._lfs.remove(self._fs, path)

    def _do_rename(self, old: str, new: str) -> None:
        self._lfs.rename(self._fs, old, new)

    def _do_open(self, path: str, mode: str) -> int:
        self._opened += 1
        flags = _OPEN_FLAGS[mode[0]] | _READ_WRITE * ("+" in mode)
        self._files[self._opened] = self._lfs.file_open(self._fs, path, flags)
        return self._opened

    def _do_read(self, handle: int, count: int) -> str:
        file = self._files[handle]
        size = self._lfs.file_size(self._fs, file) if count < 0 else count
        return b64encode(self._lfs.file_read(self._fs, file, size)).decode()

    def _do_write(self, handle: int, data: str) -> int:
        return int(self._lfs.file_write(self._fs, self._files[handle], b64decode(data)))

    def _do_seek(self, handle: int, offset: int, whence: int) -> int:
        return int(self._lfs.file_seek(self._fs, self._files[handle], offset, whence))

    def _do_flush(self, handle: int) -> None:
        self._lfs.file_sync(self._fs, self._files[handle])

    def _do_close(self, handle: int) -> None:
        if handle in self._files:
            self._lfs.file_close(self._fs, self._files.pop(handle))


def _entry(status: Any) -> tuple[str, int, int, int]:
    is_file = status.type == 1
    return status.name, _FILE if is_file else _FOLDER, 0, status.size if is_file else 0
