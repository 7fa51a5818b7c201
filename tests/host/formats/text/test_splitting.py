"""Splitting a text into rows and cells."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravlog._formats.text.cells import split_grid

PIECES = [",", " ", "\t", "\n", "\xa0", "a", "b", "é"]


def rows_of(text, separator):
    grid = split_grid(text, separator)
    return {line: grid.row(row) for row, line in enumerate(grid.lines.tolist())}


@pytest.mark.parametrize("separator", [",", " "])
@given(text=st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_cells_are_trimmed_and_rows_keep_their_lines(separator, text):
    lines = [line.split(separator.strip() or None) for line in text.split("\n")]
    rows = [[cell.strip(" \t\xa0") for cell in line] for line in lines]
    assert rows_of(text, separator) == {at: row for at, row in enumerate(rows, 1) if any(row)}


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_quoted_cells_among_plain_ones(quoting):
    rows = [["A", "1"], ["B, north", "2"], ['the "C"', "3"], ["D\nby the gate", "4"], ["E", ""]]
    csv.writer(text := io.StringIO(), quoting=quoting, lineterminator="\n").writerows(rows)
    assert rows_of(text.getvalue(), ",") == dict(zip([1, 2, 3, 4, 6], rows, strict=True))
