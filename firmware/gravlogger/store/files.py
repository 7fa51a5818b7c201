"""The small files beside the log, which are read and replaced whole."""

import os

from gravlogger.store.log import UNMOUNTABLE
from gravlogger.store.volume import path

TYPE_CHECKING = False
if TYPE_CHECKING:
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
