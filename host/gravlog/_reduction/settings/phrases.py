"""The small notations of options: NAME=MGAL for a base, STATION@UTC for an occupation."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from gravlog._base.errors import UsageError

_EXAMPLE_TIME = "2024-03-15T09:30"


@dataclass(frozen=True)
class Tare:
    """A jump in one meter's readings, or with `meter` empty in those of any."""

    meter: str
    utc: datetime
    size_mgal: float | None


def parse_utc(flag: str, text: str) -> datetime:
    """An ISO 8601 date or time; without a zone it is UTC."""
    try:
        moment = datetime.fromisoformat(text.strip())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError) as error:
        raise UsageError(
            f"{flag}: {text!r} is not a date and time.", f"Write it in UTC, like {_EXAMPLE_TIME}."
        ) from error


def parse_number(flag: str, text: str) -> float:
    """A finite number."""
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise UsageError(f"{flag}: {text!r} is not a number.", "Write it with a decimal point.")
    if abs(number) >= 1e8:
        raise UsageError(f"{flag}: {text} is too large.", "Check its unit: gravity is in mGal.")
    return number


def parse_pair(flag: str, text: str, form: str) -> tuple[str, str]:
    """The two sides of the last equals sign."""
    name, _, value = text.rpartition("=")
    if not name.strip() or not value.strip():
        raise UsageError(f"{flag} {text} is not of the form {form}.", f"Write {flag} {form}.")
    return name.strip(), value.strip()


def parse_bases(texts: Iterable[str]) -> dict[str, tuple[float, float]]:
    """Each base's gravity and standard deviation; the last word on a base holds."""
    bases = {}
    for text in texts:
        name, known = parse_pair("--base", text, "NAME=MGAL")
        value, _, sd = re.sub(r"±|\+/-", "+-", known).partition("+-")
        bases[name] = parse_number("--base", value), abs(parse_number("--base", sd or "0"))
    return bases


def parse_by_meter(texts: Iterable[str]) -> dict[str, str]:
    """[METER=]VALUE, with "" as the key for all meters."""
    parts = (text.rpartition("=") for text in texts)
    return {meter.strip(): value.strip() for meter, _, value in parts}


def parse_numbers_by_meter(flag: str, texts: Iterable[str]) -> dict[str, float]:
    """[METER=]NUMBER."""
    return {meter: parse_number(flag, text) for meter, text in parse_by_meter(texts).items()}


def parse_levels(texts: Iterable[str]) -> dict[str, list[float]]:
    """[METER=]LONG_ZERO,LONG_ARCSEC,CROSS_ZERO,CROSS_ARCSEC."""
    levels = {
        meter: [parse_number("--levels", part) for part in text.split(",")]
        for meter, text in parse_by_meter(texts).items()
    }
    if any(len(numbers) != 4 for numbers in levels.values()):
        raise UsageError(
            "--levels takes four numbers.",
            "Give the long level's zero count and arcseconds a count, then the cross level's.",
        )
    return levels


def parse_target(flag: str, text: str) -> tuple[str, datetime | None]:
    """STATION for all its occupations, or STATION@UTC for the one at that time."""
    name, at, moment = text.rpartition("@")
    if at and re.match(r"\s*\d{4}-?\d\d|\s*\d\d?:", moment):
        return name.strip(), parse_utc(flag, moment)
    return text.strip(), None


def parse_moment(flag: str, text: str) -> tuple[str, datetime]:
    """[METER@]UTC."""
    meter, _, moment = text.rpartition("@")
    return meter.strip(), parse_utc(flag, moment)


def parse_tare(text: str) -> Tare:
    """[METER@]UTC[=MGAL]."""
    moment, _, size = text.partition("=")
    meter, utc = parse_moment("--tare", moment)
    return Tare(meter, utc, parse_number("--tare", size) if size.strip() else None)
