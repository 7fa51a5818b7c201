"""The sample survey in each format, and the ways in which people save files again."""

import csv
import io
import re
from datetime import date, time
from pathlib import Path

import openpyxl
import pandas as pd

from gravlog._base.notices import collect_notices
from gravlog._formats.options import ReadOptions
from gravlog._formats.read import read_readings

SAMPLES = Path(__file__).parents[1] / "host" / "formats" / "samples" / "meters"
METER_FILE = SAMPLES / "gravlog-meter.txt"
SEPARATOR_OF = {
    "cg5.txt": None,
    "cg5-no-date.txt": None,
    "cg5-lat-long.txt": None,
    "cg3.txt": None,
    "cg6.dat": "\t",
    "burris.txt": None,
    "burris.csv": ",",
    "gravlog.csv": ",",
    "book.csv": ",",
    "cg6-tablet.dat": None,
    "aliod-titled.csv": ",",
    "geosoft.raw": None,
}
# What a format cannot say itself.
OPTIONS_OF = {name: {} for name in SEPARATOR_OF} | {
    "aliod-titled.csv": {"time_zone": "UTC"},
    "geosoft.raw": {"time_zone": "UTC", "columns": ("reading_mgal=Rdng",)},
}
_DECIMAL = re.compile(r"-?\d+\.\d+")
_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)")
_TIME = re.compile(r"\d\d:\d\d:\d\d")


def sample(name):
    return (SAMPLES / name).read_text()


def saved(folder, content, name="file.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def noticed(function, *arguments, **options):
    """A reader's result, and its notices as one text."""
    with collect_notices() as notices:
        result = function(*arguments, ReadOptions(**options))
    return result, "\n".join(f"{notice.severity}: {notice}" for notice in notices)


def read(*paths, **options):
    return noticed(lambda o: read_readings(paths, o, meter_files=[METER_FILE]), **options)


def assert_same_readings(got, expected):
    columns = [name for name in expected if name not in ("file", "file_line")]
    pd.testing.assert_frame_equal(
        got[columns], expected[columns].reset_index(drop=True), atol=1e-9, rtol=0
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _delimited(rows, separator, respell=str, **style):
    """Rows padded to one width, as a spreadsheet saves them."""
    width = max(map(len, rows))
    cells = [[*map(respell, row), *[""] * (width - len(row))] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=separator, **style).writerows(cells)
    return text.getvalue()


def _general(cell):
    return f"{float(cell):.12g}" if _DECIMAL.fullmatch(cell) else cell


def _dated(cell, pattern):
    day = _DATE.fullmatch(cell)
    return date(*map(int, day.groups())).strftime(pattern) if day else cell


def _german(cell):
    return (
        _general(cell).replace(".", ",") if _DECIMAL.fullmatch(cell) else _dated(cell, "%d.%m.%Y")
    )


def _american(cell):
    if _TIME.fullmatch(cell):
        return time.fromisoformat(cell).strftime("%I:%M:%S %p").lstrip("0")
    return _dated(_general(cell), "%m/%d/%Y")


def _grouped(cell):
    """Thousands marks in every number but a serial number."""
    if not re.fullmatch(r"\d{4,}(\.\d+)?", cell) or cell.endswith("777"):
        return cell
    whole, point, fraction = cell.partition(".")
    return f"{int(whole):,}{point}{fraction}"


def _remarked(rows):
    """One more column, with a remark beside the last reading."""
    title = ["remarks"] if rows[0][0] == "station" else []
    return [rows[0] + title, *rows[1:-1], [*rows[-1], "wind, 20 km/h"]]


def _typed(cell):
    if day := _DATE.fullmatch(cell):
        return date(*map(int, day.groups()))
    if _TIME.fullmatch(cell):
        return time.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?\d+(\.\d*)?", cell) else cell or None


# Each takes a file's text and its rows of cells.
FORMS = {
    "bom": lambda text, rows: text.encode("utf-8-sig"),
    "utf16": lambda text, rows: text.encode("utf-16"),
    "utf16-no-mark": lambda text, rows: text.encode("utf-16-be"),
    "crlf": lambda text, rows: text.replace("\n", "\r\n"),
    "cr": lambda text, rows: text.replace("\n", "\r"),
    "dos-end-mark": lambda text, rows: text + "\x1a",
    "no-last-line-end": lambda text, rows: text.rstrip("\n"),
    "double-spaced": lambda text, rows: text.replace("\n", "\n\n"),
    "title": lambda text, rows: "Alpine survey, March\n\n" + text,
    "tabs-to-spaces": lambda text, rows: text.expandtabs(),
    "sheet-tabs": lambda text, rows: _delimited(rows, "\t", _general).encode("utf-16"),
    "sheet-german": lambda text, rows: _delimited(rows, ";", _german),
    "sheet-american": lambda text, rows: _delimited(rows, ",", _american),
    "sheet-month-names": lambda text, rows: _delimited(rows, ",", lambda c: _dated(c, "%d-%b-%y")),
    "sheet-all-quoted": lambda text, rows: _delimited(rows, ",", quoting=csv.QUOTE_ALL),
    "sheet-thousands": lambda text, rows: _delimited(rows, ";", _grouped),
    "sheet-remarks": lambda text, rows: _delimited(_remarked(rows), ","),
    "xlsx": lambda text, rows: workbook(data=[list(map(_typed, row)) for row in rows]),
    "xlsx-one-column": lambda text, rows: workbook(data=[[line] for line in text.splitlines()]),
}


def resaved(name, form):
    text = sample(name)
    return FORMS[form](text, [line.split(SEPARATOR_OF[name]) for line in text.splitlines()])
