"""What a column's cells say of what it holds, whatever its title."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._formats.tables.limits import LIMITS
from gravlog._formats.tables.titles import Match
from gravlog._formats.tables.units import units_of
from gravlog._formats.text.angles import hemisphere_sign, parse_angle
from gravlog._formats.text.cells import Column
from gravlog._formats.text.dates import date_meanings, parse_clock, split_stamp
from gravlog._formats.text.numbers import MISSING, parse_number
from gravlog._tables.stations import ABSOLUTE_MGAL

AXES = {"latitude_deg": ("NS", 90), "longitude_deg": ("EW", 360)}
TRUE: tuple[str, ...] = (
    "true",
    "1",
    "1.0",
    "yes",
    "y",
    "wahr",
    "ja",
    "vrai",
    "oui",
    "verdadero",
    "verdadeiro",
)
TRUE += ("si", "sí", "sim")
FALSE = ("false", "0", "0.0", "no", "n", "falsch", "nein", "faux", "non", "falso", "não", "nao")

_MOST_TEXTS = 200


def sample(column: Column) -> list[str]:
    """Some of the distinct texts in the cells that are filled."""
    texts = column.texts[:: len(column.texts) // _MOST_TEXTS + 1]
    return [text for text in texts if not MISSING.fullmatch(text)]


def numbers(texts: Sequence[str]) -> Floats:
    """NaN for a text that is no number."""
    return np.array([parse_number(text) for text in texts], dtype=np.float64)


def mostly(answers: Sequence[bool] | np.typing.NDArray[np.bool_]) -> bool:
    """Whether over half are true."""
    return 2 * int(np.sum(answers)) > len(answers)


def is_whole(texts: Sequence[str]) -> bool:
    """Whether the texts are whole numbers, but for a slip."""
    values = numbers([text.rstrip("°'") for text in texts])
    return bool(texts) and bool(np.mean(values % 1 == 0) >= 0.9)


def is_words(texts: Sequence[str]) -> bool:
    """Whether there are texts, and none has a digit."""
    return bool(texts) and not any(letter.isdigit() for text in texts for letter in text)


def fits(name: str, texts: Sequence[str], factor: float | None = None) -> bool:
    """Whether most of the texts are possible values of a column."""
    if name in AXES:
        letters, limit = AXES[name]
        return mostly([abs(parse_angle(text, letters)) <= limit for text in texts])
    if name.endswith("_side"):
        letters = AXES[name.replace("side", "deg")][0]
        return mostly([not math.isnan(hemisphere_sign(text, letters)) for text in texts])
    if name == "clock":
        return mostly([not math.isnan(parse_clock(split_stamp(text)[1])[0]) for text in texts])
    if name == "date":
        return mostly([bool(date_meanings(split_stamp(text)[0])) for text in texts])
    if name == "active":
        return all(text.lower() in TRUE + FALSE for text in texts)
    if units_of(name) is None:
        return bool(texts)
    low, high = LIMITS.get(name, (-np.inf, np.inf))
    values = numbers([re.sub(r"(?<=\d) ?[^\W\d]+$", "", text) for text in texts]) * (factor or 1)
    return mostly((low <= values) & (values <= high))


def is_absolute(texts: Sequence[str], factor: float | None = None) -> bool:
    """Whether most of the texts are gravity on Earth; with no unit, in mGal or in µGal."""
    values = numbers(texts)
    return any(
        mostly((ABSOLUTE_MGAL[0] < values * each) & (values * each < ABSOLUTE_MGAL[1]))
        for each in ([factor] if factor else [1, 0.001])
    )


def proves(name: str, match: Match, texts: Sequence[str]) -> bool:
    """Whether the values bear out a vague title."""
    if name == "gravity_mgal":
        return is_absolute(texts, match.factor)
    if name == "reading_mgal" and is_absolute(texts, match.factor):
        return False
    return fits(name, texts, match.factor)
