"""The pages on tables, checking and exchange."""

import shutil
import textwrap
from pathlib import Path

import pandas as pd

from support.exchange import SAMPLES
from support.manual import commands, page, shown_table


def is_shown(text, name):
    return textwrap.indent(text.strip(), "    ") in page(name)


def test_file_formats(run):
    Path("book.csv").write_text(shown_table("reference/file-formats", "UTC offset"))
    run(commands("reference/file-formats"))
    assert list(pd.read_csv("readings.csv")["utc"].str[5:16]) == ["03-14T22:05", "03-14T22:40"]


def test_columns(run, cli):
    Path("peaks.csv").write_text(shown_table("how-to/columns", "Tanda"))
    refused = cli("check", "peaks.csv")
    assert is_shown(refused.stdout + refused.stderr, "how-to/columns")
    run(lines := commands("how-to/columns"))
    assert cli(*lines[0]).stdout.endswith(shown_table("how-to/columns", "station,"))


def test_checking(run, cli):
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)
    (words,) = commands("how-to/checking")
    assert is_shown(cli(*words).stdout, "how-to/checking")


def test_exchange(run):
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)
    run(commands("how-to/exchange"))
