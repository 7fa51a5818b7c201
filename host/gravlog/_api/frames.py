"""A DataFrame in place of a table's path.

It is written as a CSV file and read back, so that it meets the same checks as any user's table.
"""

import hashlib
import re
import tempfile
from pathlib import Path

import pandas as pd

_FOLDER_PREFIX = "gravlog-frames-"
_FIRST_ROW_LINE = 2


def frame_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX)


def is_frame_file(path: Path) -> bool:
    return path.parent.name.startswith(_FOLDER_PREFIX)


def with_files(keyword: str, value: object, folder: Path) -> object:
    """A keyword's value, with a file in `folder` for each DataFrame in it."""
    if isinstance(value, list | tuple):
        return [with_files(keyword, item, folder) for item in value]
    if not isinstance(value, pd.DataFrame):
        return value
    has_named_index = any(value.index.names) and not set(value.index.names) & set(value.columns)
    data = value.to_csv(index=has_named_index, lineterminator="\n").encode("utf-8-sig")
    path = folder / f"{keyword}-{hashlib.sha256(data).hexdigest()[:8]}.csv"
    path.write_bytes(data)
    return path


def naming_frames(message: str) -> str:
    """A message that names the keyword and row, since the file will be gone when it is read."""

    def named(found: re.Match[str]) -> str:
        row = int(found[2] or 0) - _FIRST_ROW_LINE
        return f"{found[1]}.iloc[{row}]" if row >= 0 else found[1]

    start = re.escape(str(Path(tempfile.gettempdir(), _FOLDER_PREFIX)))
    return re.sub(start + r"\w+.(\w+)-\w{8}\.csv(?:, line (\d+))?", named, message)
