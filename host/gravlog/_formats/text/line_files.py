"""Small text files with a record a line, as older programs kept them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from gravlog._formats.options import ReadOptions
from gravlog._formats.text.damage import quoted, report_damage
from gravlog._formats.text.decoding import read_text
from gravlog._formats.text.numbers import parse_number

# Gives a line's values, or None if it rightly has none. A ValueError says why it is damaged.
LineParser = Callable[[str], Mapping[str, object] | None]

_LARGEST = 1e12


def numbered_lines(path: Path, options: ReadOptions) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    for line_number, line in enumerate(read_text(path, options).split("\n"), 1):
        if line.strip():
            yield line_number, line.rstrip()


def read_records(path: Path, options: ReadOptions, parse: LineParser) -> pd.DataFrame:
    """A row for each record, indexed by line. Damaged lines are reported and the rest kept."""
    records, damage = {}, {}
    for line_number, line in numbered_lines(path, options):
        try:
            if (record := parse(line)) is not None:
                records[line_number] = record
        except ValueError as error:
            if not is_comment(line):
                damage[line_number] = str(error)
    report_damage(path, damage, len(records))
    table = pd.DataFrame(list(records.values()), index=list(records))
    return table.fillna(dict.fromkeys(table.select_dtypes(exclude=["number", "datetimetz"]), ""))


def mostly(lines: Sequence[str], parse: LineParser) -> bool:
    """Whether there are records, and no fewer of them than of damaged lines."""
    records = damaged = 0
    for line in lines:
        try:
            records += parse(line.rstrip()) is not None
        except ValueError:
            damaged += not is_comment(line)
    return records >= max(damaged, 1)


def is_comment(line: str) -> bool:
    """Whether a line starts with #."""
    return line.lstrip().startswith("#")


def number(word: str) -> float:
    """A number with a decimal point or comma."""
    value = parse_number(word.strip())
    if not abs(value) < _LARGEST:
        raise ValueError(f"{quoted(word.strip())} is not a number")
    return value


def words(line: str) -> list[str]:
    """Split at blanks and semicolons, or at commas where those cannot be decimal marks."""
    commas = "." in line or not re.search(r"[\s;]", line.strip())
    return [word.strip('"') for word in re.findall(r"[^\s;,]+" if commas else r"[^\s;]+", line)]
