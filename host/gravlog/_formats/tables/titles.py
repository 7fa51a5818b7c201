"""Matching a header's titles to gravlog's columns, by their words and units."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from gravlog._formats.tables.spellings import FURTHER_WORDS, MAIN_WORDS
from gravlog._formats.tables.units import (
    DECISIVE_UNITS,
    TIME_UNITS,
    folded,
    key_of,
    names_unit,
    unit_suffix,
    units_of,
    words_of,
)

EXACT, CHOSEN = -1000, -2000  # the ranks of gravlog's own name, and of --column
MOST_COLUMNS = 300
BRACKETS = re.compile(r"[(\[{](.*?)[)\]}]")

_LONGEST_TITLE = 80
_MOST_FURTHER_WORDS = 3
_ZONE_IN_TITLE = re.compile(r"(?<![a-z])(?:utc|gmt|ut)(?![a-z])(?: ?[+-] ?[\d:.]+)?|utc$|^utc")
_ABOVE_SEA = re.compile(r"ort[oh]|sea.?level|msl|asl|snm|navd|ngvd|egm|nh?n\b")
_ABOVE_ELLIPSOID = re.compile(r"ell?ip|ell\b|ell_|^ell|geometric|hae|wgs")


@dataclass(frozen=True)
class Match:
    """Where a column stands in a header, and what turns its values into gravlog's unit."""

    place: int
    title: str
    rank: float  # lower is surer
    factor: float | None = None  # None if nothing gives a unit
    zone: str = ""  # as in "Time (UTC+2)"
    remark: str = ""  # what stands in brackets, if that gives no factor
    needs_proof: bool = False  # the title is too vague to count unless the values bear it out
    stated_unit: str = ""  # by --column
    offset: float = 0.0  # added after the factor


def is_ellipsoidal(title: str) -> bool:
    """Whether a height's title says that it is above the ellipsoid."""
    return bool(_ABOVE_ELLIPSOID.search(folded(title))) and not _ABOVE_SEA.search(folded(title))


def title_units(name: str) -> Mapping[str, float]:
    """The units that a column's title may have."""
    return TIME_UNITS if name == "clock" else units_of(name) or {}


def zone_in(title: str) -> str:
    """The time zone that a title states, if any."""
    return stated[0] if (stated := _ZONE_IN_TITLE.search(folded(title))) else ""


def match_titles(titles: Sequence[str], names: Iterable[str]) -> dict[str, list[Match]]:
    """The titles that could be each name, best first. A title serves one name only."""
    names = list(names)
    free = {
        place: title
        for place, title in enumerate(titles[:MOST_COLUMNS])
        if title and len(title) < _LONGEST_TITLE and title[0] not in "-.0123456789"
    }
    matches = {}
    for name in names:
        if name.endswith("_sec") and name.replace("_sec", "_min") not in matches:
            continue  # lat_s alone is latitude south
        found = [
            replace(match, place=place)
            for place, title in free.items()
            if (title == name or title not in names) and (match := _match(name, title))
        ]
        if found:
            matches[name] = sorted(found, key=lambda match: (match.rank, match.factor != 1))
            del free[matches[name][0].place]
    return matches


def with_unit(name: str, match: Match) -> Match | None:
    """Take the unit from a title's brackets. None if that is the unit of another quantity."""
    units = title_units(name)
    remarks = BRACKETS.findall(folded(match.title)) if units else []
    if name == "clock":  # "(hh:mm)" and "(local)" are no units
        factors = [{**units, "s": 1.0}.get(key_of(remark)) for remark in remarks]
        return replace(match, factor=next(filter(None, factors), match.factor))
    factor, unknown = match.factor, ""
    for remark in remarks:
        words = [key_of(remark), *words_of(remark)]
        if words[0] not in units and words[0] in DECISIVE_UNITS:
            return None
        if words[0] not in units and names_unit(remark):
            return replace(match, factor=None, remark=remark.strip())
        if known := [units[word] for word in words if word in units]:
            factor = min(known) if min(known) < 0 else known[0]
        elif remark.strip() in ("'", '"') or (words[0] and _match(name, remark) is None):
            is_datum = name == "height_m" and (is_ellipsoidal(remark) or _ABOVE_SEA.search(remark))
            unknown = unknown if is_datum else remark.strip()
    return replace(match, factor=factor, remark="" if factor else unknown)


@lru_cache(maxsize=1 << 14)
def _match(name: str, title: str) -> Match | None:
    if title == name:
        return Match(0, title, EXACT, None if name == "clock" else 1.0)
    text, zone = folded(title), ""
    if name in ("clock", "date", "hour"):
        zone = zone_in(title)
        text = re.sub(r"locale?", " ", _ZONE_IN_TITLE.sub(" ", text))
        if name == "clock" and zone and not key_of(BRACKETS.sub(" ", text)):
            return with_unit(name, Match(0, title, -102, zone=zone))
    found = []
    for rank, marks, factor, further in _lexicon(name).readings(key_of(BRACKETS.sub(" ", text))):
        match = with_unit(name, Match(0, title, 0, factor, zone, needs_proof="?" in marks))
        if match is None:
            return None
        conditions = {"!": match.factor is not None, "+": further > 0}
        if any(conditions[mark] for mark in marks.replace("?", "")) or marks in ("", "?"):
            found.append(replace(match, rank=2 * rank + further / 4 + _leaning(name, match)))
    return min(found, key=lambda match: match.rank, default=None)


def _leaning(name: str, match: Match) -> float:
    """What else in a title speaks against it, or if negative for it."""
    if name == "clock":
        return bool(match.factor) + bool(BRACKETS.search(match.title)) / 8 - 100 * bool(match.zone)
    leaning = (match.factor is None) + bool(match.remark) / 8 - 100 * bool(match.zone)
    if name == "height_m":
        leaning += 300 * is_ellipsoidal(match.title) - 50 * ("orth" in folded(match.title))
    return leaning


@dataclass(frozen=True)
class _Lexicon:
    """The words of one column's titles."""

    main: dict[str, tuple[int, str]]  # each word's rank and marks
    further: tuple[str, ...]
    units: Mapping[str, float]

    def readings(
        self, key: str, factor: float | None = None, further: int = 0
    ) -> Iterator[tuple[int, str, float | None, int]]:
        """Each way to peel a title down to a main word: rank, marks, factor, further words."""
        if key in self.main:
            yield *self.main[key], factor, further
        for unit in self.units if factor is None else ():
            if key.endswith(unit):
                yield from self.readings(key.removesuffix(unit), self.units[unit], further)
            elif unit in ("north", "south", "east", "west") and key.startswith(unit):
                yield from self.readings(key.removeprefix(unit), self.units[unit], further)
        if further < _MOST_FURTHER_WORDS and (
            key.startswith(self.further) or key.endswith(self.further)
        ):
            rests = {
                key.removeprefix(word) for word in self.further if len(word) > 1 or word in "nxyg"
            }
            rests |= {key.removesuffix(word) for word in self.further}
            for rest in sorted(rests - {key}):
                yield from self.readings(rest, factor, further + 1)


@lru_cache(maxsize=256)
def _lexicon(name: str) -> _Lexicon:
    own = name.removesuffix(f"_{unit_suffix(name)}").replace("_", "")
    words = [(word.rstrip("!+?"), word) for word in MAIN_WORDS.get(name, "").split()]
    words = words if own in dict(words) else [(own, own), *words]
    main = {stem: (rank, word.removeprefix(stem)) for rank, (stem, word) in enumerate(words)}
    if name in ("reading_mgal", "value_mgal"):
        main[""] = (len(main), "!")  # a title that is only "mGal"
    return _Lexicon(main, tuple(FURTHER_WORDS.get(name, "").split()), title_units(name))
