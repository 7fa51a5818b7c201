"""Cells are split in numpy, and must come out as Python's own splitting gives them."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravlog._formats.text import splitting
from gravlog._formats.text.cells import split_grid

PIECES = [",", " ", "\t", "\n", "\0", "\xa0", "a", "b", "é", "1234567", "12345678", "x" * 31]


def rows_of(text, separator):
    grid = split_grid(text, separator)
    return {line: grid.row(row) for row, line in enumerate(grid.lines.tolist())}


@pytest.mark.parametrize("separator", [",", None])
@given(text=st.lists(st.sampled_from(PIECES), max_size=40).map("".join), block=st.integers(1, 99))
def test_cells_are_those_of_str_split(monkeypatch, separator, text, block):
    monkeypatch.setattr(splitting, "_BLOCK_CHARACTERS", block)
    words, cells, widths = splitting.split_cells(text + "z", separator)
    rows = [line.split(separator) for line in (text + "z").split("\n")]
    assert [words[cell] for cell in cells] == [cell for row in rows for cell in row]
    assert widths.tolist() == [len(row) for row in rows]
    assert words[0] == "" and len(set(words)) == len(words)


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_quoted_cells_among_plain_ones(quoting):
    rows = [["A", "1"], ["B, north", "2"], ['the "C"', "3"], ["D\nby the gate", "4"], ["E", ""]]
    csv.writer(text := io.StringIO(), quoting=quoting, lineterminator="\n").writerows(rows)
    assert rows_of(text.getvalue(), ",") == dict(zip([1, 2, 3, 4, 6], rows, strict=True))
