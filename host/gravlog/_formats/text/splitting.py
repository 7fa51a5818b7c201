"""`str.split` for each line of a long text, without making a string for every cell.

Cells are compared in numpy, several bytes at a time, and only the distinct ones become strings.
"""

import re
from array import array
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravlog._base.arrays import Integers

_BLOCK_CHARACTERS = 1 << 23
_LONGEST_COMPARED_BYTES = 32
_NEWLINE = ord("\n")
_OTHER_SPACE = re.compile(r"[^\S\0-\x7f]")
_IS_SPACE = bytes(code < 128 and chr(code).isspace() for code in range(256))
# Fills the bytes beyond a cell's end with 0xFF, which UTF-8 never has.
_FILL = np.array([2**64 - 256**size for size in range(9)], dtype=np.uint64)


def split_cells(text: str, separator: str | None) -> tuple[list[str], NDArray[np.int32], Integers]:
    """The distinct texts, each cell's place among them, and how many cells each line has.

    The first text is "". With no separator, lines are split at white space.
    """
    cells, widths, found, count = array("i"), [np.zeros(0, dtype=np.intp)], [b"\n"], 1
    for block in _blocks(text):
        if separator is None and not block.isascii():
            block = _OTHER_SPACE.sub(" ", block)
        content = block.encode(errors="surrogatepass") + b"\n"
        distinct, kinds, line_widths = _distinct(content, separator)
        cells.frombytes((kinds + count).astype(np.int32).tobytes())
        widths.append(line_widths)
        found.append(distinct)
        count += distinct.count(b"\n")
    distinct, kinds, _ = _distinct(b"".join(found), "\n")
    words = distinct.decode(errors="surrogatepass").split("\n")[:-1]
    return words, kinds.astype(np.int32)[np.frombuffer(cells, np.int32)], np.concatenate(widths)


def _distinct(content: bytes, separator: str | None) -> tuple[bytes, Integers, Integers]:
    """The distinct cells, one to a line; each cell's place among them; and each line's width."""
    starts, ends, widths = _bounds(content, separator)
    kinds = _kinds(content, starts, ends - starts)
    examples = one_of_each(kinds)
    return _as_lines(content, starts[examples], ends[examples]), kinds, widths


def _blocks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def one_of_each(kinds: Integers) -> Integers:
    """For each number from 0, a place that has it."""
    places = np.zeros(kinds.max(initial=-1) + 1, dtype=np.intp)
    places[kinds] = np.arange(len(kinds))
    return places


def _bounds(content: bytes, separator: str | None) -> tuple[Integers, Integers, Integers]:
    """Where each cell starts and ends, and how many cells each line has."""
    letters = np.frombuffer(content, dtype=np.uint8)
    is_line_end = letters == _NEWLINE
    if separator is not None:
        ends = np.flatnonzero(is_line_end | (letters == ord(separator)))
        widths = np.diff(np.flatnonzero(is_line_end[ends]), prepend=-1)
        return np.concatenate([[0], ends[:-1] + 1]), ends, widths
    is_space = np.frombuffer(content.translate(_IS_SPACE), dtype=bool)
    edges = np.flatnonzero(np.diff(is_space, prepend=True))
    starts, ends = edges[0::2].copy(), edges[1::2].copy()
    return starts, ends, np.diff(np.searchsorted(starts, np.flatnonzero(is_line_end)), prepend=0)


def _kinds(content: bytes, starts: Integers, sizes: Integers) -> Integers:
    """A number from 0 for each cell, the same for equal cells."""
    eights = np.ndarray(len(content), "<u8", content + bytes(8), strides=(1,))

    kinds = numbered(eights[starts] | _FILL.take(sizes, mode="clip"))
    longer = np.flatnonzero(sizes > 8)
    for done in range(8, _LONGEST_COMPARED_BYTES, 4):
        if len(longer):
            left = sizes[longer] - done
            more = eights[starts[longer] + done] | _FILL.take(left, mode="clip")
            keys = kinds[longer] << 32 | more.astype(np.uint32)  # its first four bytes
            kinds[longer] = kinds.max() + 1 + numbered(keys)
            longer = longer[left > 4]
    bounds = zip(starts[longer].tolist(), (starts[longer] + sizes[longer]).tolist(), strict=True)
    longest = np.array([content[start:end] for start, end in bounds], dtype=object)
    kinds[longer] = kinds.max(initial=0) + 1 + pd.factorize(longest)[0]
    return (np.cumsum(np.bincount(kinds) > 0) - 1)[kinds]


def numbered(keys: NDArray[np.uint64] | Integers) -> Integers:
    """A number from 0 for each key. pandas hashes digits badly, so they are stirred, reversibly."""
    stirred = keys.astype(np.uint64)
    stirred ^= stirred >> np.uint64(32)
    stirred *= np.uint64(0x9E3779B97F4A7C15)
    return pd.factorize(stirred, size_hint=len(keys) // 4)[0]


def _as_lines(content: bytes, starts: Integers, ends: Integers) -> bytes:
    sizes = ends - starts + 1
    stops = np.cumsum(sizes)
    places = np.repeat((starts - stops + sizes).astype(np.int32), sizes)
    places += np.arange(len(places), dtype=np.int32)
    letters = np.frombuffer(content, dtype=np.uint8)[places]
    letters[stops - 1] = _NEWLINE
    return letters.tobytes()
