"""The sheets of an xlsx workbook as tab-separated text, so that every reader can take them."""

import datetime as dt
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gravlog._base.errors import DataError

MOST_UNPACKED_BYTES = 100_000_000
MOST_CELLS = 2_000_000

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Open it in a spreadsheet program and save it as xlsx or CSV, with no password."
# What openpyxl lets through from the zip, XML and value layers beneath it.
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def is_workbook(start: bytes) -> bool:
    """Whether a file starts as spreadsheets do."""
    return start.startswith((_ZIP, _OLD_OFFICE))


def read_sheets(path: Path) -> dict[str, str]:
    """Each visible sheet's text by its name, one line for each row. Formulas give their values."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            _check_size(zipfile.ZipFile(file), path)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _sheet_text(sheet, path) for sheet in shown}
    except _FAULTS as error:
        raise DataError(
            "This is not a readable xlsx workbook: it is damaged, locked, or xls, ods or zip.",
            _SAVE_AGAIN,
            path,
        ) from error
    sheets = {name: text for name, text in sheets.items() if text.strip()}
    if not sheets:
        raise DataError("This workbook is empty.", _SAVE_AGAIN, path)
    return sheets


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """openpyxl takes minutes over what a count of the tags refuses in a second."""
    size = sum(part.file_size for part in archive.infolist())
    if size > MOST_UNPACKED_BYTES:
        raise _too_large(f"unpacks to {size / 1e6:,.0f} MB", path)
    parts = [archive.read(part) for part in archive.infolist() if part.filename.endswith(".xml")]
    for tags in ((b"<c ", b"<c>", b"<c/", b":c "), (b"<row",), (b"<si>",)):
        if sum(part.count(tag) for part in parts for tag in tags) > MOST_CELLS:
            raise _too_large("has too many cells", path)


def _too_large(what: str, path: Path) -> DataError:
    limit = f"{MOST_CELLS:,} cells and {MOST_UNPACKED_BYTES // 10**6} MB"
    remedy = "Save the sheet that you need as CSV, which may be far larger."
    return DataError(f"This workbook {what}; gravlog reads up to {limit}.", remedy, path)


def _sheet_text(sheet: Any, path: Path) -> str:
    sheet.reset_dimensions()  # some programs declare a wrong size
    lines, cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        lines.append(_row_text(row) if row else "")
        if (cells := cells + max(len(row), 1)) > MOST_CELLS:  # with the gaps, which no file holds
            raise _too_large("has too many cells", path)
    return "\n".join(lines) + "\n"


def _row_text(row: Iterable[object]) -> str:
    cells = ["" if value is None else _cell_text(value) for value in row]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > 1:  # a lone cell may be a whole line of a meter's file, tabs and all
        cells = [_quoted(cell) if '"' in cell or "\t" in cell else cell for cell in cells]
    return "\t".join(cells)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, dt.timedelta):
        value = (dt.datetime.min + value % dt.timedelta(days=1)).time()
    if isinstance(value, dt.datetime | dt.time):
        return value.isoformat()
    return " ".join(str(value).splitlines())
