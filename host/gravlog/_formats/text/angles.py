"""Latitudes and longitudes in degrees, minutes and seconds, with signs or hemisphere letters."""

import math
import re

from gravlog._formats.text.numbers import parse_number, tidy

_NUMBER = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([+-]?) ?{_NUMBER}(?:[°D:\- ]+{_NUMBER}(?:['’′M:\- ]+{_NUMBER})?)?[°'’′\"” ]*"
)
_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°"}


def hemisphere_sign(text: str, letters: str) -> float:
    """+1 for the first of `letters` ("NS" or "EW"), -1 for the second, else NaN."""
    text = text.upper()
    return {letters[0]: 1.0, letters[1]: -1.0}.get(_WORDS.get(text, text), math.nan)


def parse_angle(text: str, letters: str) -> float:
    """Degrees from 40.9167, 40 55.00 N, S40°55'00" or NMEA's 4055.00N; NaN if it is none."""
    if not math.isnan(plain := parse_number(text)):
        return plain
    text = tidy(text.replace("º", "°").replace("˚", "°")).upper()
    text = re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], text)
    text = re.sub(r"(M ?[\d.,]+)S(?= ?[NSEW]$)", r'\1"', text)  # 40d55m00sN
    if re.search(r"M ?[\d.,]+S$", text):
        return math.nan  # seconds, or south
    letter = ""
    if text[:1].isalpha():
        letter, text = text[0], text[1:].strip()
    elif text[-1:].isalpha():
        letter, text = text[-1], text[:-1].strip()
    whole_digits = 2 if letters == "NS" else 3
    if letter and re.fullmatch(rf"\d{{{whole_digits + 2}}}[.,]\d+", text):
        text = f"{text[:whole_digits]} {text[whole_digits:]}"
    match = _ANGLE.fullmatch(text)
    if match is None:
        return math.nan
    sign = hemisphere_sign(letter, letters) if letter else 1.0
    if match[1] == "-":
        sign = math.nan if letter == letters[0] else -abs(sign)
    return sign * _degrees([float(part.replace(",", ".")) for part in match.groups()[1:] if part])


def _degrees(parts: list[float]) -> float:
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return math.nan
    return float(sum(part / 60**place for place, part in enumerate(parts)))
