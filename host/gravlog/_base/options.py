"""Options declared once, as dataclass fields, for Python, the command line and settings.toml.

A field's type is str, int, float, bool, Path, a Literal of strings, one of those or None, or a
tuple of one of those (a repeatable flag). Modules that declare options import nothing heavy,
because `gravlog --help` loads them.
"""

from dataclasses import Field, field
from typing import Any, Generic, TypeVar, get_args

from gravlog._base.errors import UsageError

T = TypeVar("T")


def option(default: T, text: str, flag: str | None = None, metavar: str | None = None) -> T:
    """Declare an option. Its flag is the field's name with dashes, unless `flag` gives another."""
    return field(default=default, metadata={"help": text, "flag": flag, "metavar": metavar})


def flag_of(declared: Field[Any]) -> str:
    """An option's flag on the command line."""
    return declared.metadata["flag"] or "--" + declared.name.replace("_", "-")


class Given(dict[str, object], Generic[T]):
    """Only those fields of the options class T that the user gave."""


def check_range(flag: str, value: float | None, least: float, most: float, unit: str) -> None:
    """Refuse a number outside its limits, and NaN."""
    if value is not None and not least <= value <= most:
        raise UsageError(
            f"{flag} cannot be {value:g}.", f"Give a value from {least} to {most} {unit}."
        )


def check_choice(flag: str, value: str | None, choices: object) -> None:
    """Refuse a word that is not in a Literal."""
    if value is not None and value not in get_args(choices):
        raise UsageError(
            f"{flag} cannot be {value!r}.", f"Choose from {', '.join(get_args(choices))}."
        )
