"""Tables as a workbook in which text can only be text."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from gravlog._base.errors import DataError
from gravlog._base.output import guard_text, unguard_text
from gravlog._formats.exchange.waypoints import NOT_IN_XML
from gravlog._formats.tables.plain_values import plain_columns
from gravlog._formats.text.damage import quoted

_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. Times are ISO 8601 text, because a cell cannot hold a zone."""
    cells = {title: plain_columns(table) for title, table in sheets.items()}
    for columns in cells.values():
        _check(columns)
    book = Workbook(write_only=True)
    for title, columns in cells.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for place, name in enumerate(columns, 1):
            width = 22 if name.endswith("utc") else max(len(name) + 2, 14)
            sheet.column_dimensions[get_column_letter(place)].width = width
        for row in (tuple(columns), *zip(*columns.values(), strict=True)):
            sheet.append([_text_cell(sheet, v) if isinstance(v, str) else v for v in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _check(columns: Mapping[str, list[Any]]) -> None:
    for name, values in columns.items():
        if len(values) > _MOST_ROWS:
            raise DataError(f"A sheet holds at most {_MOST_ROWS:,} rows.", "Export to csv.")
        for text in {name, *(value for value in values if isinstance(value, str))}:
            if len(text) > _MOST_CHARACTERS or NOT_IN_XML.search(text):
                raise DataError(
                    f"{quoted(text)} in {name} is too long for a cell, or has a control character.",
                    "Export to csv or geojson.",
                )


def _text_cell(sheet: Any, text: str) -> Any:
    # The reader takes a guarding apostrophe off, so one that belongs to the text needs another.
    cell = WriteOnlyCell(sheet, text if unguard_text(text) == text else guard_text(text))
    cell.data_type = "s"  # openpyxl would make "=1+2" a formula and "#N/A" an error
    if guard_text(text) != text:
        cell.quotePrefix = True  # so that it stays text when the cell is edited
    return cell
