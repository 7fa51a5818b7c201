"""--column NAME=TITLE[:UNIT], with which a user says what a table's column holds."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

from gravlog._base.errors import UsageError
from gravlog._base.notices import listed, shell_word
from gravlog._formats.tables.spellings import MAIN_WORDS
from gravlog._formats.tables.titles import (
    BRACKETS,
    CHOSEN,
    Match,
    match_titles,
    title_units,
    with_unit,
    zone_in,
)
from gravlog._formats.tables.units import key_of, unit_names, words_of
from gravlog._tables import readings, stations

Chosen = Sequence[tuple[str, str]]  # (NAME, TITLE[:UNIT])

UNUSED = "none"
_OF_OTHER_TABLES = ("value_mgal", "factor", "campaign", "shape")
_DECLARED = {*MAIN_WORDS, *readings.COLUMNS, *stations.DECLARED, *_OF_OTHER_TABLES} - {"utc"}
_NUMBERED = re.compile(r"(.*)#(\d{1,3})")
_UNIT = re.compile(r"(.*?)([+-]\d+(?:\.\d*)?)?")
_FACTOR = re.compile(r"(?=.*[1-9])\d*\.?\d+(?:[eE]-?\d\d?)?")


def typed_name(name: str) -> str:
    """A column's name as --column takes it."""
    return "time" if name in ("clock", "utc") else name


def title_word(titles: Sequence[str], place: int) -> str:
    """A column's title as --column takes it: with its number, if the title is not enough."""
    title = titles[place]
    is_plain = title and titles.count(title) == 1 and not re.search(r'["$`\\!]|\n', title)
    return title if is_plain else re.split(r"[^\w (),./-]", title)[0] + f"#{place + 1}"


def column_option(name: str, titles: Sequence[str], place: int, unit: str = "") -> tuple[str, str]:
    """The words that assign a column."""
    return "--column", f"{typed_name(name)}={title_word(titles, place)}{unit and ':' + unit}"


def pasted(words: Sequence[str]) -> str:
    """Options as they must be typed."""
    return " ".join(map(shell_word, words))


def match_header(
    titles: Sequence[str], names: Sequence[str], chosen: Chosen, by_number: bool = False
) -> dict[str, list[Match]]:
    """As `match_titles`, after the user's choices. A bare #3 counts only `by_number`."""
    matches: dict[str, Match] = {}
    hidden: set[int] = set()
    absent = {given for given, text in chosen if not text}
    for given, text in chosen:
        if not text or (found := find_title(text, titles)) is None:
            continue
        place, unit = found
        if text.startswith("#") and not (by_number or titles[place].startswith("#")):
            continue
        if given == UNUSED:
            matches = {name: match for name, match in matches.items() if match.place != place}
            hidden.add(place)
        elif name := name_for(given, names):
            matches = {other: match for other, match in matches.items() if match.place != place}
            matches[name] = _chosen_match(name, given, titles[place], place, unit)
        else:
            _refuse_misspelt(given, names)
    hidden |= {match.place for match in matches.values()}
    others = match_titles(["" if at in hidden else t for at, t in enumerate(titles)], names)
    found_names = {name: found for name, found in others.items() if name not in absent}
    return found_names | {name: [match] for name, match in matches.items()}


def declined_places(titles: Sequence[str], chosen: Chosen) -> set[int]:
    """The columns that the user has said are not to be used."""
    found = [find_title(text, titles) for given, text in chosen if given == UNUSED]
    return {each[0] for each in found if each}


def find_title(text: str, titles: Sequence[str]) -> tuple[int, str] | None:
    """The place of the title in TITLE[:UNIT], and the unit."""
    title, _, unit = text.rpartition(":")
    ways = [(text, ""), (title.strip(), unit.strip())]
    if bracket := re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", text):
        ways.append((bracket[1], bracket[2]))
    for title, unit in ways:
        numbered = _NUMBERED.fullmatch(title)
        bare = [" ".join(BRACKETS.sub(" ", each).casefold().split()) for each in titles]
        if title and title in titles:
            return titles.index(title), unit
        place = int(numbered[2]) - 1 if numbered else -1
        if numbered and 0 <= place < len(titles) and titles[place].startswith(numbered[1]):
            return place, unit
        for spellings in ([each.casefold() for each in titles], bare):
            if title and spellings.count(title.casefold()) == 1:
                return spellings.index(title.casefold()), unit
    return None


def name_for(given: str, names: Sequence[str]) -> str | None:
    """The column that a NAME stands for, which may be spelled as any title: lat, height_ft."""
    if given in names:
        return given
    if given in _DECLARED:  # of another table: a base's gravity_mgal is not a book's reading
        return None
    return next(iter(match_titles([given], names)), None)


def _refuse_misspelt(given: str, names: Sequence[str]) -> None:
    """A NAME that this table cannot have may be meant for another that has the same title."""
    if given in _DECLARED or match_titles([given], ["clock", *_DECLARED]):
        return
    offered = [typed_name(name) for name in names]
    close = difflib.get_close_matches(given, offered, 1, 0.8)
    if close or not title_units(given):
        remedy = f"Did you mean {close[0]}?" if close else f"Choose from {listed(offered, 40)}."
        raise UsageError(f"--column: gravlog has no column named {given}.", remedy)


def _chosen_match(name: str, given: str, title: str, place: int, unit: str) -> Match:
    """The unit is the one after the colon, or else in NAME if that is respelled, or in TITLE."""
    units = title_units(name)
    match = Match(place, title, CHOSEN, zone=zone_in(given) or zone_in(title))
    if unit:
        return _with_stated_unit(name, match, unit)
    alias = match_titles([given], [name]).get(name)
    if given != name and alias and alias[0].factor:
        return replace(match, factor=alias[0].factor, stated_unit=given)
    if title == name and name != "clock":
        return replace(match, factor=1.0)
    words = words_of(BRACKETS.sub(" ", title))
    ends = ("".join(words[start:]) for start in range(1, len(words)))
    match = replace(match, factor=next((units[end] for end in ends if end in units), None))
    return with_unit(name, match) or match


def _with_stated_unit(name: str, match: Match, text: str) -> Match:
    """A unit's name or a factor, and then perhaps a number to add: ugal+980000."""
    units = {**title_units(name), **({"s": 1.0} if name == "clock" else {})}
    parts = _UNIT.fullmatch(text)
    unit, offset = (text, 0.0) if _FACTOR.fullmatch(text) or not parts else (parts[1], parts[2])
    factor = float(unit) if _FACTOR.fullmatch(unit) else units.get(key_of(unit)) if unit else 1.0
    if not factor or not units:
        known = listed(unit_names(units).values(), 12)
        raise UsageError(
            f"--column: {text} is not a unit of {typed_name(name)}.",
            f"Give one of {known}, or a factor." if units else "Leave the unit out.",
        )
    return replace(match, factor=factor, offset=float(offset or 0), stated_unit=unit or text)
