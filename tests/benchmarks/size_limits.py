"""How soon files past the stated limits are refused, with memory capped at 4 GB.

    python tests/benchmarks/size_limits.py

Times are CPU seconds of the whole command, Python's start included. Measuring needs Linux.
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl

CAP_BYTES = 4 * 10**9
HEADER = b"station,utc,reading_mgal,latitude_deg,longitude_deg,height_m,gravity_mgal\n"


def repeated(piece, size_mb, start=HEADER):
    def write(path):
        with path.open("wb") as file:
            file.write(start)
            file.writelines([piece * (10**6 // len(piece))] * size_mb)

    return write


def workbook(row, count):
    def write(path):
        openpyxl.Workbook().save(blank := io.BytesIO())
        rows = f"<sheetData>{row * count}</sheetData>".encode()
        with zipfile.ZipFile(blank) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
            for name in old.namelist():
                part = old.read(name).replace(b"<sheetData></sheetData>", b"<sheetData/>")
                new.writestr(
                    name, part.replace(b"<sheetData />", rows).replace(b"<sheetData/>", rows)
                )

    return write


FILES = {
    "one line of 200 MB of commas": repeated(b",", 200),
    "200 MB of commas in lines of 1,000": repeated(b"," * 999 + b"\n", 200),
    "900 MB of zeros": repeated(b"\0", 900, b""),
    "a header, then 900 MB of zeros": repeated(b"\0", 900),
    "900 MB in lines of 150 bytes": repeated(b"1" * 149 + b"\n", 900),
    "a workbook that unpacks to 190 MB": workbook(
        "<row>" + "<c><v>1</v></c>" * 10 + "</row>", 1_180_000
    ),
    "a workbook of 5 million cells": workbook("<row>" + "<c><v>1</v></c>" * 10 + "</row>", 500_000),
    "a workbook with a cell at the far end of each row": workbook(
        '<row><c r="XFD1"><v>1</v></c></row>', 100_000
    ),
}


def refusal(command, path):
    process = subprocess.Popen(
        [sys.executable, "-m", "gravlog", command, path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
    )
    message = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) == 1, message
    assert "reads up to" in message or "zeros" in message, message
    return f"{command} {usage.ru_utime + usage.ru_stime:.1f} s"


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, write in FILES.items():
            write(path := Path(folder) / "file")
            times = [refusal(command, path) for command in ("readings", "anomalies")]
            print(f"{name:50}", *times, sep="   ", flush=True)


if __name__ == "__main__":
    main()
