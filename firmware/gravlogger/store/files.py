"""The small files beside the log, which are read and replaced whole."""

import os

from gravlogger.store.log import UNMOUNTABLE
from gravlogger.store.volume import BLOCK_BYTES, path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Iterable

    from gravlogger.store.log import Store


def read_file(store: "Store", name: str) -> "bytes | None":
    if store.state == UNMOUNTABLE:
        return None
    try:
        with open(path(name), "rb") as file:
            data: bytes = file.read()
            return data
    except OSError:
        return None


def write_file(store: "Store", name: str, data: bytes) -> bool:
    """All or nothing."""
    if not store.writable:
        return False
    try:
        with open(path("new"), "wb") as file:
            file.write(data)
        os.rename(path("new"), path(name))
    except OSError:
        return False
    return True


async def write_slowly(
    store: "Store", name: str, parts: "Iterable[bytes]", rest: "Callable[[], Awaitable[None]]"
) -> bool:
    """Write a block at a time, awaiting `rest` in between. False if only some was written.

    If the power fails, littlefs keeps what the file held before.
    """
    if not store.writable:
        return False
    store.open_files += 1
    try:
        with open(path(name), "wb") as file:
            unrested = 0
            for part in parts:
                for at in range(0, len(part), BLOCK_BYTES):
                    unrested += file.write(part[at : at + BLOCK_BYTES])
                    if unrested >= BLOCK_BYTES:
                        unrested -= BLOCK_BYTES
                        await rest()
    except OSError:
        return False
    finally:
        store.open_files -= 1
    return True
