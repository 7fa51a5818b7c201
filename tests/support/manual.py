"""The manual's pages, and the commands and tables that they show."""

import re
import shlex
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def commands(name):
    found = re.findall(r"^    gravlog (.*)", page(name), re.MULTILINE)
    assert found
    return [shlex.split(line) for line in found]


def shown_table(name, header):
    return textwrap.dedent(re.search(rf"^    {header}.*\n(    .+\n)+", page(name), re.MULTILINE)[0])
