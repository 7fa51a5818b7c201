"""The pages on files."""

import shutil

import pandas as pd

from support.exchange import SAMPLES as EXCHANGE
from support.formats import SAMPLES
from support.manual import commands


def test_file_formats(run):
    for name in ("gravlog.csv", "gravlog-meter.txt"):
        shutil.copy(SAMPLES / name, name)
    shutil.copy(SAMPLES / "cg5.txt", "day1.txt")
    pd.read_csv(SAMPLES / "book-local.csv").to_excel("book.xlsx", index=False)
    run(commands("reference/file-formats"))


def test_exchange(run):
    shutil.copytree(EXCHANGE, ".", dirs_exist_ok=True)
    run(commands("how-to/exchange"))
