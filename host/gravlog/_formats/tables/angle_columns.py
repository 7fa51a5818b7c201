"""A table's latitudes or longitudes, from one column or from degrees, minutes and seconds."""

import re
from dataclasses import replace

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.tables import evidence
from gravlog._formats.tables.chosen import UNUSED, pasted
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.rows import Rows
from gravlog._formats.tables.titles import Match
from gravlog._formats.tables.units import words_of
from gravlog._formats.text.angles import parse_angle
from gravlog._formats.text.cells import Column, joined
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.numbers import parse_number

_SIXTIETHS = re.compile(r"(?i)(?<![a-z])d+[ ._]?m+[ ._]?(s+|m*)(?![a-z])")  # DMS, DDMM.mm, dd.mmss
_FRACTION = re.compile(r"[+-]?\d+[.,]\d+")


def with_likely_parts(layout: Layout, rows: Rows) -> Layout:
    """Drop the parts of an angle that is exact by itself, and look for one that was left over."""
    candidates = dict(layout.candidates)
    for name in evidence.AXES.keys() & candidates.keys():
        whole, minutes, seconds = (name.replace("deg", end) for end in ("whole", "min", "sec"))
        if not evidence.is_whole(evidence.sample(rows.column(layout[name].place))):
            for part in (whole, minutes, seconds) if not {whole, minutes} <= {*candidates} else ():
                candidates.pop(part, None)
        elif seconds not in layout:
            last, part = (minutes, seconds) if minutes in layout else (name, minutes)
            candidates |= _left_over(layout[last].place, part, layout, rows)
    return replace(layout, candidates=candidates)


def _left_over(after: int, part: str, layout: Layout, rows: Rows) -> dict[str, list[Match]]:
    """Take the next column for a part if its title nearly says so. If it only might, warn."""
    if (place := after + 1) not in layout.unused:
        return {}
    title, texts = layout.titles[place], evidence.sample(rows.column(place))
    values, rest = evidence.numbers(texts), "".join(words_of(title))
    rest = re.sub(rf"^({part[:-4]}|long|{part[:3]})", "", rest, count=1)
    is_related = rest != "".join(words_of(title)) or not title or part.endswith("_sec")
    is_whole = evidence.is_whole(evidence.sample(rows.column(after)))
    if not (texts and is_whole and is_related and ((values >= 0) & (values < 100)).all()):
        return {}
    path = layout.source.path
    if rest[:1] == part[-3] and (values < 60).all() and title[:3].lower() == part[:3]:
        message = located(f"Took {quoted(title)} for {part}.", path, layout.line)
        notify(Notice("angle-part", message, severity="note"))
        return {part: [Match(place, title, 0, 1.0)]}
    is_hundredths = part.endswith("_sec") and ((values >= 60).any() or rest[:1] in ("h", "c"))
    words = layout.option(part, "hundredths" if is_hundredths else "", place)
    message = f"{quoted(title)} may be a part of the {part[:-4]}, but was not used."
    remedy = f"If it is, give {pasted(words)}; if not, {pasted(layout.option(UNUSED, place=place))}"
    notify(Notice("angle-part", located(message, path, layout.line), remedy, options=words))
    return {}


def read_angles(name: str, layout: Layout, rows: Rows) -> tuple[Column, Floats]:
    """Degrees, north and east positive; and the cells, with any further columns joined on."""
    whole, minutes, seconds, side = (
        name.replace("deg", end) for end in ("whole", "min", "sec", "side")
    )
    if whole not in layout:
        return _angles(name, [name, minutes, seconds, side], layout, rows)
    cells, exact = _angles(name, [name, side], layout, rows)
    summed = _angles(name, [whole, minutes, seconds, side], layout, rows)[1]
    last = seconds if seconds in layout else minutes
    step_deg = 1 / 60 if last == minutes else 1 / 3600
    if not evidence.is_whole(evidence.sample(rows.column(layout[last].place))):
        step_deg /= 10
    decimals = max((len(re.split("[.,]", text)[-1]) for text in evidence.sample(cells)), default=0)
    apart = np.abs(np.where(summed > 0, np.abs(exact), exact) - summed)
    if (differ := apart > 1.01 * step_deg + 10.0**-decimals).any():
        row, words = int(np.nanargmax(apart)), layout.option(name, place=layout[whole].place)
        message = (
            f"{quoted(layout[name].title)} was used, but differs by up to {apart[row] * 60:.2f}"
            f" minutes from {quoted(layout[whole].title)} and its parts, in {differ.sum():,} of"
            f" {len(apart):,} rows."
        )
        message = located(message, layout.source.path, int(rows.grid.lines[row]))
        remedy = f"To use the parts, give {pasted(words)}"
        notify(Notice("angle-parts-differ", message, remedy, options=words))
    return cells, exact


def _angles(name: str, parts: list[str], layout: Layout, rows: Rows) -> tuple[Column, Floats]:
    letters, limit = evidence.AXES[name]
    match = layout[parts[0]]
    columns = [_part(part, layout, rows) for part in parts if part in layout]
    if not any(part.endswith("_min") and part in layout for part in parts):
        columns[0] = _unpacked(name, columns[0], layout, rows)
    cells = joined(columns, lambda texts: " ".join(texts).strip() if texts[0] else "")
    values = cells.map(lambda text: parse_angle(text, letters), float)
    factor = match.factor or 1.0
    if factor < 0:  # a title says west or south, but a cell's own letter still counts
        lettered = cells.map(lambda text: letters[0] in text.upper(), bool)
        values = np.where(lettered, values, -np.abs(values))
    values = np.where(np.abs(values * factor) <= limit, values * abs(factor), np.nan)
    return cells, np.where(np.abs(values) > 180, values - 360 * np.sign(values), values)


def _part(part: str, layout: Layout, rows: Rows) -> Column:
    cells, factor = rows.column(layout[part].place), layout[part].factor or 1
    if not part.endswith("_sec") or factor == 1:
        return cells
    return Column(
        cells.codes, [text and f"{parse_number(text) * factor:f}" for text in cells.texts]
    )


def _unpacked(name: str, cells: Column, layout: Layout, rows: Rows) -> Column:
    """Put spaces into 4055.50 or 40.5530, where the title or the user says DDMM.mm or DD.MMSS."""
    match = layout[name]
    style = _SIXTIETHS.search(match.stated_unit or match.title)
    sizes = np.abs(evidence.numbers(cells.texts))
    if not style or np.isnan(sizes).all():
        return cells
    has_seconds = "s" in style[0].lower()
    is_large = np.nanmax(sizes) > evidence.AXES[name][1]
    if not (is_large or match.stated_unit) and (packed := cells.matches(_FRACTION)).any():
        words = layout.option(name, "ddmmss" if has_seconds else "ddmm")
        raise DataError(
            f"Under {quoted(match.title)}, {quoted(cells[int(np.argmax(packed))])} could be"
            " decimal degrees, or degrees and minutes run together.",
            f"Give {pasted(words)}, or if it is decimal, {pasted(layout.option(name, 'deg'))}",
            layout.source.path,
            int(rows.grid.lines[packed][0]),
            words,
        )
    digits = 4 if has_seconds else 2

    def spaced(text: str) -> str:
        if np.isnan(value := parse_number(text)):
            return text
        whole, _, fraction = f"{abs(value) * (1 if is_large else 10**digits):013.6f}".partition(".")
        sixtieths = f"{whole[-4:-2]} {whole[-2:]}" if has_seconds else whole[-2:]
        return f"{'-' * (value < 0)}{int(whole[:-digits])} {sixtieths}.{fraction}"

    return Column(cells.codes, [spaced(text) for text in cells.texts])
