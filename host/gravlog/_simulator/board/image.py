"""The file that stands for the logger's flash chip."""

import sys
from pathlib import Path
from typing import BinaryIO

from gravlog._base.errors import DataError
from gravlog._base.output import write_atomically

_CHIP_SIZES = [1 << bits for bits in range(16, 25)]


def claim_image(image: Path, new_size_kb: int) -> BinaryIO:
    """Open an image, made erased if there is none. No other simulator can until it is closed."""
    if not image.exists() or (image.is_file() and image.stat().st_size == 0):
        write_atomically(image, b"\xff" * (new_size_kb * 1024))
    if not image.is_file() or image.stat().st_size not in _CHIP_SIZES:
        raise DataError(
            "This is not a flash image: one has the size of a flash chip, usually 16 MB.",
            "Give --flash an image that the simulator made, or a new name.",
            image,
        )
    try:
        file = image.open("r+b")
    except OSError as error:
        raise DataError(
            f"Cannot write this flash image ({error.strerror}).",
            "Give --flash a copy in a folder that you can write to.",
            image,
        ) from error
    try:
        _lock(file)
    except (BlockingIOError, PermissionError) as error:
        file.close()
        raise DataError(
            "Another simulator is using this flash image.",
            "Stop it, or give the socket:// address that it printed as --port.",
            image,
        ) from error
    except OSError:
        pass  # some network drives have no locks
    return file


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(max(_CHIP_SIZES))  # past the end, so that the content can still be read
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
