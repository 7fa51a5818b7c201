"""From the rows at the top of a table to its titles."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest

from gravlog._base.output import unguard_text
from gravlog._formats.tables.titles import BRACKETS
from gravlog._formats.tables.units import is_unit
from gravlog._formats.text.cells import SPACES, Cells

_UNIT_ROW_CELL = re.compile(
    r"[-–]*|\(.*\)|\[.*\]|(?i:text|name|id|utc|local|[hms:.]{4,}|[ymd/.-]{6,})"
)
_SIXTIETHS = re.compile(r"(?i)min(ut[eo])?s?|se[cgk](ond|undo)?s?")
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:/TZeE+ -]*")
_WORD = re.compile(r"(?:[^\s(\[]|[(\[][^)\]]*[)\]]|[(\[])+(?: [(\[][^)\]]*[)\]])*")
_MOST_WORDS = 80
_MOST_WORDS_IN_TITLE = 5


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row has several cells, and half of them are numbers, dates or times."""
    values = sum(_VALUE.fullmatch(cell[:40]) is not None for cell in cells)
    filled = sum(map(bool, cells))
    return filled > 1 and 2 * values >= filled


def titles_at(grid: Cells, row: int, separator: str) -> tuple[list[str], int]:
    """A row's cells as titles, with the units below them; and the last row that this uses."""
    titles = [unguard_text(cell) for cell in grid.row(row)]
    if separator == SPACES:
        titles = _with_brackets(titles)
        if titles[0] in ("#", "/") and len(titles) - 1 in grid.widths[row + 1 : row + 2]:
            del titles[0]
    below = grid.row(row + 1) if row + 1 < len(grid) else []
    has_units = _is_unit_row(below)
    owner = ""
    for place, unit in enumerate((below if has_units else [""] * len(titles))[: len(titles) + 2]):
        titles += [""] * (place + 1 - len(titles))
        if owner[:3].lower() in ("lat", "lon") and _SIXTIETHS.fullmatch(titles[place] or unit):
            titles[place] = f"{owner[:3]} {titles[place] or unit}"
            continue
        owner, unit = titles[place], unit.strip("()[]")
        is_new = not any(map(is_unit, BRACKETS.findall(owner)))
        if owner and is_new and (is_unit(unit) or unit.lower().startswith(("utc", "gmt"))):
            titles[place] = f"{owner} ({unit})"
    return titles, row + has_units


def stacked_titles(grid: Cells, row: int) -> list[str] | None:
    """Titles that run on into the next row, if that has only words and stands above the data."""
    if row + 2 >= len(grid) or not is_data(grid.row(row + 2)):
        return None
    upper, lower = grid.row(row), grid.row(row + 1)
    filled = min(sum(map(bool, upper)), sum(map(bool, lower)))
    if filled < 2 or re.search(r"\d", BRACKETS.sub("", "".join(lower))):
        return None
    return [
        f"{first} {second}".strip() for first, second in zip_longest(upper, lower, fillvalue="")
    ]


def _with_brackets(words: list[str]) -> list[str]:
    """A unit in brackets belongs to the title before it. A quoted title is whole already."""
    titles: list[str] = []
    for word in words:
        is_open = bool(titles) and titles[-1].count("(") > titles[-1].count(")")
        if titles and (is_open or word.startswith(("(", "["))):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles


def _is_unit_row(cells: list[str]) -> bool:
    if any(re.fullmatch(r"[+-]?[\d.,]*\d", cell) or re.search(r"\d\d", cell) for cell in cells):
        return False
    units = [cell for cell in cells if is_unit(cell) or _UNIT_ROW_CELL.fullmatch(cell)]
    # A station in the first cell may be called C or M.
    named = any(units[1:] if cells[:1] == units[:1] and len(units) < len(cells) else units)
    return named and len(units) > len(cells) / 2


def grouped_titles(header: str, row: str, is_known: Callable[[str], bool]) -> list[str] | None:
    """Share out the words of a header among the cells of a row that is aligned by spaces.

    Wide gaps part titles, words that stand above a cell belong to it, and known titles hold
    together. None if that leaves a known title's place in doubt.
    """
    header = re.sub(r"^\s*[#/](?=\s)", lambda mark: " " * len(mark[0]), header.expandtabs())
    words = [word.span() for word in _WORD.finditer(header[:2000])]
    cells = [cell.span() for cell in re.finditer(r"\S+", row.expandtabs())]
    if not len(cells) < len(words) <= _MOST_WORDS:
        return None
    wide = [start - end > 1 for (_, end), (start, _) in pairwise(words)]
    is_aligned = any(wide) or "  " in row.expandtabs()

    def worth(first: int, stop: int, cell: int) -> int:
        start, end = words[first][0], words[stop - 1][1]
        is_above = is_aligned and start < cells[cell][1] and cells[cell][0] < end
        known = 3 * (stop - first) * is_known(header[start:end])
        return known + is_above - 20 * sum(wide[first : stop - 1])

    # For each number of words used: the best worth, with the earliest and the latest cuts.
    best: dict[int, tuple[int, list[int], list[int]]] = {0: (0, [0], [0])}
    for cell in range(len(cells)):
        before, best = best, {}
        for first, (total, early, late) in before.items():
            for stop in range(first + 1, min(first + _MOST_WORDS_IN_TITLE, len(words)) + 1):
                new = (total + worth(first, stop, cell), [*early, stop], [*late, stop])
                old = best.get(stop, new)
                if new[0] == old[0]:
                    new = (new[0], min(new[1], old[1]), max(new[2], old[2]))
                best[stop] = new if new[0] >= old[0] else old
    if len(words) not in best:
        return None
    one, other = (
        [header[words[a][0] : words[b - 1][1]] for a, b in pairwise(cuts)]
        for cuts in best[len(words)][1:]
    )
    in_doubt = any(a != b and (is_known(a) or is_known(b)) for a, b in zip(one, other, strict=True))
    return None if in_doubt else one
