"""Asking which column is which, with the best guess ready to paste."""

import difflib
from collections.abc import Sequence

import numpy as np

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.tables import evidence
from gravlog._formats.tables.chosen import UNUSED, find_title, name_for, pasted, typed_name
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.spellings import MAIN_WORDS
from gravlog._formats.tables.titles import CHOSEN
from gravlog._formats.tables.units import key_of, words_of
from gravlog._formats.text.damage import quoted
from gravlog._tables import readings, stations

_MOST_TITLES = 40
# The columns whose values say most about them choose first.
_ORDER = ("clock", "date", "gravity_mgal", "latitude_deg", "longitude_deg", "reading_mgal", "dial")
_MISSED = ("latitude_deg", "longitude_deg", "height_m", "gravity_mgal")
_LIKE = 0.8


def refuse_missing(layout: Layout) -> None:
    """Refuse a table that lacks a required column."""
    if layout.missing:
        raise missing_columns(layout, layout.missing)


def missing_columns(layout: Layout, names: Sequence[str], lead: str = "") -> DataError:
    """The error that lists a table's titles, and offers the likeliest column for each name."""
    wanted = ["clock" if name == "utc" else name for name in names]
    useful = [name for name in ("date", *_MISSED) if name in layout.names and name not in layout]
    places = guesses(layout, wanted, useful)
    words = tuple(word for name, at in places.items() for word in layout.option(name, place=at))
    if layout.has_header:
        titles = listed(map(quoted, filter(None, layout.titles)), _MOST_TITLES)
        problem = f"No column is named {' or '.join(names)}. This line has: {titles}."
        ask = "Say which column is which."
    else:
        cells = listed(map(quoted, layout.first_rows.row(0)), 12)
        problem = f"There is no header to say what the columns hold. This row has: {cells}."
        ask = "Say which column is which, by its number."
    if "reading_mgal" in places:
        ask += " For the units of a dial, write dial= in place of reading_mgal=."
    if unknown := [name for name in wanted if name not in places]:
        words += tuple(
            word for name in unknown for word in ("--column", f"{typed_name(name)}=TITLE")
        )
        remedy = f"If the table has {listed(map(typed_name, unknown))}, give {pasted(words)}"
    else:
        remedy = f"{ask} The best guess, which you should check, is: {pasted(words)}"
    return DataError(lead + problem, remedy, layout.source.path, layout.line, words)


def unreadable_column(layout: Layout, name: str, line: int, fault: str) -> DataError:
    """The error for a column whose cells cannot be read."""
    problem, words = f"This column cannot be read: {fault}.", ("--column", f"{name}=")
    remedy = f"Give the right column with --column {typed_name(name)}=TITLE[:UNIT]"
    if name in evidence.AXES and all(axis in layout for axis in evidence.AXES):
        north, east = (layout[axis].place for axis in evidence.AXES)
        if evidence.fits("latitude_deg", evidence.sample(layout.first_rows.column(east))):
            pairs, reason = {"latitude_deg": east, "longitude_deg": north}, "they are swapped"
        else:
            pairs, reason = {"northing_m": north, "easting_m": east}, "they are map coordinates"
        options = tuple(w for other, at in pairs.items() for w in layout.option(other, place=at))
        return DataError(
            problem, f"If {reason}, give {pasted(options)}", layout.source.path, line, options
        )
    if name in layout.required:
        return DataError(problem, remedy, layout.source.path, line)
    return DataError(
        problem, f"{remedy}, or none: {pasted(words)}", layout.source.path, line, words
    )


def guesses(layout: Layout, wanted: Sequence[str], useful: Sequence[str] = ()) -> dict[str, int]:
    """For each name, the unused column whose title and values suit it best.

    A name that is merely `useful` needs a title or values that point to it, if there is a header.
    """
    texts = {place: evidence.sample(layout.first_rows.column(place)) for place in layout.unused}
    names = sorted({*wanted, *useful}, key=lambda name: ((*_ORDER, name).index(name), name))
    scores = {
        (name, place): _likeness(name, layout.titles[place]) + _typicality(name, cells)
        for name in names
        for place, cells in texts.items()
        if _could_be(name, cells, layout.titles[place])
    }
    places: dict[str, int] = {}
    for (name, place), score in sorted(scores.items(), key=lambda item: -item[1]):
        is_needed = name in wanted or (not layout.has_header and score > 0)
        if name not in places and place not in places.values() and (is_needed or score >= 2):
            places[name] = place
    return dict(sorted(places.items(), key=lambda item: item[1]))


def _could_be(name: str, texts: list[str], title: str) -> bool:
    if title in stations.DECLARED or title in readings.DECLARED:
        return False
    if name == "gravity_mgal":
        return evidence.is_absolute(texts)
    if name == "station" and evidence.fits("height_m", texts) and not evidence.is_whole(texts):
        return _likeness(name, title) > 0
    if name == "clock" and _likeness(name, title):
        return not evidence.is_words(texts)
    if name in evidence.AXES and (evidence.is_whole(texts) or evidence.fits("clock", texts)):
        return _likeness(name, title) > 0 and evidence.fits(name, texts)
    return evidence.fits(name, texts)


def _likeness(name: str, title: str) -> float:
    """2 if a title has one of a name's main words, or nearly; else 0."""
    stems = [name.partition("_")[0], *MAIN_WORDS.get(name, "").split()]
    stems = [stem for stem in (word.rstrip("!+") for word in stems) if len(stem) > 2]
    words, key = words_of(title), key_of(title)
    is_like = any(stem in words or (len(stem) > 3 and stem in key) for stem in stems) or any(
        difflib.get_close_matches(word, stems, 1, _LIKE) for word in words if len(word) > 4
    )
    return 2.0 * is_like


def _typicality(name: str, texts: list[str]) -> float:
    """From 0 to 2: how well values that could be a column's single it out."""
    values = evidence.numbers(texts)
    values = values[np.isfinite(values)]
    if name == "gravity_mgal":
        return 2.0
    if name in ("clock", "date"):
        return 0.0 if len(values) else 2.0
    if name == "station":
        return 0.4 if evidence.is_whole(texts) else 0.0 if len(values) else 1.0
    if name in evidence.AXES:
        digits = max(len(text.replace(",", ".").partition(".")[2]) for text in texts)
        return (digits >= 4) + 0.5 * (not len(values) or float(np.ptp(values)) < 5)
    size = float(np.median(np.abs(values))) if len(values) else 0.0
    if name in ("reading_mgal", "dial"):
        return (500 < size < 8000) + 0.3 * (not evidence.is_whole(texts))
    return 0.2 * (size > 3) + 0.1 * (not evidence.is_whole(texts))


def tell_of_missed_columns(layout: Layout) -> None:
    """Point out an unused column that may be a position, a height or a known gravity."""
    lacking = [name for name in _MISSED if name in layout.optional and name not in layout]
    lacking = [name for name in lacking if not (layout.is_projected and name in evidence.AXES)]
    settled = {given for given, _ in layout.source.chosen}
    for name, place in (
        guesses(layout, (), lacking).items() if lacking and layout.has_header else ()
    ):
        if name not in settled:
            words = layout.option(name, place=place)
            message = f"{quoted(layout.titles[place])} was not used, and no column gives {name}."
            message = located(message, layout.source.path, layout.line)
            remedy = f"If it holds that, give {pasted(words)}"
            notify(Notice("likely-column", message, remedy, "note", options=words))


def tell_of_absent_titles(layout: Layout) -> None:
    """A --column is for the tables that have its title. Say so, in case it is a slip."""
    for given, text in layout.source.chosen:
        if not text or text.startswith("#") or find_title(text, layout.titles):
            continue
        name = None if given == UNUSED else name_for(given, layout.names)
        if name and not (name in layout and layout[name].rank == CHOSEN):
            own = layout[name].title if name in layout else ""
            others = [title for title in layout.titles if title != own]
            close = difflib.get_close_matches(text.partition(":")[0], others, 1, _LIKE)
            if own == name and not close:
                continue
            message = f"--column {given}={text} was not applied here: no column has that title."
            message += f" Took {quoted(own)}." if own else ""
            remedy = f"Did you mean {quoted(close[0])}?" if close else ""
            message = located(message, layout.source.path, layout.line)
            notify(Notice("column-absent", message, remedy, "warning" if close else "note"))
