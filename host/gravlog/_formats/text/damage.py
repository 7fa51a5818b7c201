"""Telling the user about rows and cells that cannot be read."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from gravlog._base.arrays import Booleans, Integers
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.text.cells import Column

_SPELLED_OUT = 5
_LONGEST_QUOTE = 40


def quoted(text: str) -> str:
    """A piece of a user's file, short and safe to print."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text[: _LONGEST_QUOTE + 1])
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def at_lines(lines: Iterable[int]) -> str:
    """Line numbers for a message: "line 7" or "lines 7, 9"."""
    numbers = list(lines)
    return f"line {numbers[0]}" if len(numbers) == 1 else f"lines {listed(numbers)}"


def cell_faults(column: Column, bad: Booleans, lines: Integers, kind: str) -> dict[int, str]:
    """Why each bad cell is bad, by line. `kind` is what it should be: "a number for dial"."""
    rows = np.flatnonzero(bad)
    reasons = {
        code: f"{quoted(text)} is not {kind}"
        if (text := column.texts[code])
        else f"it lacks {kind}"
        for code in set(column.codes[rows].tolist())
    }
    return {
        line: reasons[code]
        for line, code in zip(lines[rows].tolist(), column.codes[rows].tolist(), strict=True)
    }


def no_rows(path: Path, line: int | None) -> DataError:
    """The error for a file that ends with its header."""
    return DataError(
        "The file ends here, before any row of data.",
        "Save, copy or download it again.",
        path,
        line,
    )


def report_damage(
    path: Path, faults: Mapping[int, str], kept: int, outcome: str = "Row left out"
) -> None:
    """Warn of each damaged row by its line. With no sound row left, that is an error."""
    lines = sorted(faults)
    remedy = "Compare it with the field notes. If the file was cut short, copy it again."
    if not kept:
        if not lines:
            raise no_rows(path, None)
        raise DataError(f"No row can be read. Here, {faults[lines[0]]}.", remedy, path, lines[0])
    for line in lines[:_SPELLED_OUT]:
        notify(Notice("damaged-row", located(f"{outcome}: {faults[line]}.", path, line), remedy))
    if rest := lines[_SPELLED_OUT:]:
        message = f"The same goes for {counted(len(rest), 'more row')}: {at_lines(rest)}."
        notify(Notice("damaged-row", located(message, path, None)))


def report_commented(path: Path, lines: Integers) -> None:
    """Say that rows behind a # were not read."""
    if len(lines):
        message = f"Left out {counted(len(lines), 'row')} commented out with #, from here on."
        notify(Notice("commented-rows", located(message, path, int(lines[0])), severity="note"))
