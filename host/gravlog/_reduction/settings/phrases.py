"""The small notations of options: NAME=MGAL for a base, STATION@UTC for an occupation."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from gravlog._base.errors import UsageError

_EXAMPLE_TIME = "2024-03-15T09:30"
_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
# What a time is written to, by the digits of its clock: a day, an hour, a minute or a second.
_RESOLUTIONS_S = {0: 86_400, 2: 3600, 4: 60, 6: 1}
_HALF_MILLISECOND = timedelta(microseconds=500)


@dataclass(frozen=True)
class Tare:
    """A jump in one meter's readings, or with `meter` empty in those of any."""

    meter: str
    utc: datetime
    size_mgal: float | None


class Target(NamedTuple):
    """A station, or with `utc` its occupation then. With a time it may be STATION@METER."""

    station: str
    utc: datetime | None


@dataclass(frozen=True)
class Span:
    """The time from `start` up to, but not including, `stop`. An empty `meter` is any."""

    meter: str
    start: datetime
    stop: datetime
    text: str
    is_date: bool = False


class ClockError(NamedTuple):
    """A clock that was fast: within a span, or with none always. An empty `meter` is any."""

    meter: str
    span: Span | None
    fast_s: float


class TrueTime(NamedTuple):
    """When the first occupation after a power-on began, or the first of `station` if given."""

    power_on: str
    station: str
    utc: datetime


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


def parse_target(flag: str, text: str) -> Target:
    """STATION for all its occupations, or STATION@UTC for the one at that time."""
    name, at, moment = text.rpartition("@")
    if at and re.match(r"\s*\d{4}-?\d\d|\s*\d\d?:", moment):
        return Target(name.strip(), parse_utc(flag, moment))
    return Target(text.strip(), None)


def parse_moment(flag: str, text: str) -> tuple[str, datetime]:
    """[METER@]UTC."""
    meter, _, moment = text.rpartition("@")
    return meter.strip(), parse_utc(flag, moment)


def parse_tare(text: str) -> Tare:
    """[METER@]UTC[=MGAL]."""
    moment, _, size = text.partition("=")
    meter, utc = parse_moment("--tare", moment)
    return Tare(meter, utc, parse_number("--tare", size) if size.strip() else None)


def parse_span(flag: str, text: str) -> Span:
    """[METER@]UTC[/UTC]. A time takes in the whole of its last unit: 09:30 is that minute."""
    meter, _, times = text.rpartition("@")
    first, _, last = (part.strip() for part in times.partition("/"))
    if re.match(r"\d\d:", last):
        last = f"{first[:10]}T{last}"
    start, end = parse_utc(flag, first), parse_utc(flag, last or first)
    clock = re.search(r"[T ]([\d:.,]+)", last or first, re.IGNORECASE)
    resolution_s = _RESOLUTIONS_S.get(sum(map(str.isdigit, clock[1])) if clock else 0, 0.001)
    if not (datetime.min.year < start.year and end.year < datetime.max.year):
        raise UsageError(f"{flag}: {times!r} has an impossible year.", "Correct the date.")
    stop = end + timedelta(seconds=resolution_s)
    if stop <= start:
        raise UsageError(f"{flag} {text} ends before it starts.", "Give the earlier time first.")
    is_date = not (clock or last)
    return Span(meter.strip(), start - _HALF_MILLISECOND, stop - _HALF_MILLISECOND, text, is_date)


def parse_visit(text: str) -> tuple[Span, str]:
    """[METER@]UTC/UTC=STATION."""
    span, _, station = text.partition("=")
    if "/" not in span or not station.strip():
        example = f"--visit {_EXAMPLE_TIME}/2024-03-15T09:42=WELL"
        raise UsageError(f"--visit {text} is not of the form UTC/UTC=STATION.", f"Write {example}.")
    return parse_span("--visit", span), station.strip()


def parse_value_at(flag: str, text: str, unit: str) -> tuple[Target, float]:
    """STATION[@[METER@]UTC]=NUMBER."""
    target, value = parse_pair(flag, text, f"STATION@UTC={unit}")
    return parse_target(flag, target), parse_number(flag, value)


def parse_clock_error(text: str) -> ClockError:
    """[METER=]S, [METER@]DATE=S or [METER@]UTC/UTC=S."""
    flag = "--clock-error"
    when, _, seconds = text.rpartition("=")
    if _DATE.match(when.rpartition("@")[2]):
        span = parse_span(flag, when)
        return ClockError(span.meter, span, parse_number(flag, seconds))
    return ClockError(when.strip(), None, parse_number(flag, seconds))


def parse_true_time(text: str) -> TrueTime:
    """[POWER_ON[@STATION]=]UTC."""
    which, _, utc = text.rpartition("=")
    power_on, _, station = which.partition("@")
    if ":" not in utc:
        problem = f"--true-time: {utc!r} is not a date and time."
        raise UsageError(problem, f"Write it in UTC, like {_EXAMPLE_TIME}.")
    return TrueTime(power_on.strip(), station.strip(), parse_utc("--true-time", utc))
