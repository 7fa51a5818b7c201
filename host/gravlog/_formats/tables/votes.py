"""Letting the values decide between titles that could be the same column."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.tables import evidence
from gravlog._formats.tables.angle_columns import with_likely_parts
from gravlog._formats.tables.chosen import pasted, typed_name
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.questions import refuse_missing, tell_of_absent_titles
from gravlog._formats.tables.rows import Rows, table_rows
from gravlog._formats.tables.titles import CHOSEN, EXACT, Match
from gravlog._formats.tables.units import units_of
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.numbers import parse_number

Candidates = dict[str, list[Match]]


def settled(layout: Layout, essential: Sequence[str]) -> tuple[Layout, Rows]:
    """A table's rows, and its layout once the values have voted. Refuses what stays open."""
    refuse_missing(layout)
    rows = table_rows(layout, [*essential, "clock", "date"])
    layout = voted(layout, rows)
    refuse_missing(layout)
    tell_of_absent_titles(layout)
    for name in layout.candidates:
        if layout.is_projected or name not in ("easting_m", "northing_m"):
            _tell_of_rival(name, layout, rows)
    return layout, rows


def voted(layout: Layout, rows: Rows) -> Layout:
    """Drop the titles that their values belie, and put the best of the rest first.

    Of a column's rivals, only those stay whose values are as good as its own.
    """

    @cache
    def texts(place: int) -> list[str]:
        return evidence.sample(rows.column(place))

    def demerits(name: str, match: Match) -> tuple[bool, ...]:
        cells = texts(match.place)
        if match.rank == EXACT and cells and name not in evidence.AXES:
            return (False,) * 3
        is_coarse = name in evidence.AXES and evidence.is_whole(cells)
        is_relative = name == "gravity_mgal" and not evidence.is_absolute(cells, match.factor)
        return not cells, not evidence.fits(name, cells, match.factor), is_coarse or is_relative

    candidates: Candidates = {}
    for name, matches in layout.candidates.items():
        free = [matches[0], *(match for match in matches[1:] if match.place in layout.unused)]
        free = [m for m in free if m.rank <= EXACT or not _is_belied(name, m, texts(m.place))]
        free = [m for m in free if all(m.place != other[0].place for other in candidates.values())]
        if len(free) > 1:
            marks = {match: demerits(name, match) for match in free}
            whole = [match for match in free if marks[match] == (False, False, True)]
            free = [match for match in free if marks[match] == min(marks.values())]
            if name in evidence.AXES and whole and free[0] not in whole:
                candidates[name.replace("deg", "whole")] = whole[:1]
        if free:
            candidates[name] = free
    if _filled(candidates, rows, "easting_m", "northing_m") and not _filled(
        candidates, rows, "latitude_deg"
    ):
        candidates = {
            name: found
            for name, found in candidates.items()
            if not name.startswith(("latitude_", "longitude_"))
        }
    candidates = _with_hours_and_minutes(candidates, layout, rows)
    return with_likely_parts(replace(layout, candidates=candidates), rows)


def _is_belied(name: str, match: Match, texts: list[str]) -> bool:
    """A "datum" that holds WGS84 is no date, and an "obs" that holds remarks is no gravity."""
    if match.needs_proof:
        return not evidence.proves(name, match, texts)
    if name == "date" and "datum" in match.title.lower():
        return bool(texts) and not evidence.fits(name, texts)
    return (name == "clock" or units_of(name) is not None) and evidence.is_words(texts)


def _filled(candidates: Candidates, rows: Rows, *names: str) -> bool:
    return all(
        name in candidates and evidence.sample(rows.column(candidates[name][0].place))
        for name in names
    )


def _with_hours_and_minutes(candidates: Candidates, layout: Layout, rows: Rows) -> Candidates:
    """A time in whole hours, beside a column of minutes, is the hour alone."""
    if "clock" not in candidates or "hour" in candidates:
        return candidates

    def within(match: Match, most: int) -> bool:
        texts = evidence.sample(rows.column(match.place))
        return evidence.is_whole(texts) and bool(np.all(evidence.numbers(texts) <= most))

    clocks = layout.candidates["clock"]
    minutes = [m for m in (*candidates.get("minute", ()), *clocks) if m.factor in (60, 1, None)]
    minutes = [m for m in minutes if (m not in clocks or m.factor == 60) and within(m, 59)]
    hours = [match for match in clocks if match.factor != 60 and within(match, 24)]
    if not (hours and minutes) or candidates["clock"][0].rank == CHOSEN:
        return candidates
    others = {name: found for name, found in candidates.items() if name != "clock"}
    return others | {"hour": hours[:1], "minute": minutes[:1]}


def _tell_of_rival(name: str, layout: Layout, rows: Rows) -> None:
    """Say which of two titles is used, or ask if they are as good and their values differ."""
    best, *others = layout.candidates[name]
    rivals = [m for m in others if m.place in layout.unused and not _agree(best, m, rows)]
    if not rivals or best.rank <= EXACT:
        return
    path, rival = layout.source.path, rivals[0]
    own, other = layout.option(name), layout.option(name, place=rival.place)
    titles = quoted(best.title), quoted(rival.title)
    if (rival.rank, rival.factor) == (best.rank, best.factor):
        raise DataError(
            f"Both {titles[0]} and {titles[1]} could be {typed_name(name)}.",
            f"Give {pasted(own)} or {pasted(other)}",
            path,
            layout.line,
            own,
        )
    message = f"Took {titles[0]} for {typed_name(name)}, not {titles[1]}."
    remedy = f"To use the other column, give {pasted(other)}"
    notify(Notice("column-choice", located(message, path, layout.line), remedy, "note", (), other))


def _agree(first: Match, second: Match, rows: Rows) -> bool:
    """Whether two columns hold the same, in whatever units."""
    one, other = rows.column(first.place), rows.column(second.place)
    if np.array_equal(one.map(str), other.map(str)):
        return True
    values = one.map(parse_number, float) * (first.factor or 1)
    others = other.map(parse_number, float) * (second.factor or 1)
    return bool(np.isfinite(values).any() and np.allclose(values, others, 0, 1e-6, True))
