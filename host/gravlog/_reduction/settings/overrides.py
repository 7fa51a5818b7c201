"""Changing settings by the flat names of their options, with values as people type them."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_type_hints

from gravlog._base.errors import UsageError
from gravlog._base.keywords import refuse_unknown, typed
from gravlog._base.options import flag_of
from gravlog._reduction.settings.settings import Settings

SECTIONS: dict[str, Any] = {
    name: kind for name, kind in get_type_hints(Settings).items() if dataclasses.is_dataclass(kind)
}
_CLASSES = {"": Settings, **SECTIONS}
# Each option's section ("" for the top) and type. No two options have one name.
OPTIONS: dict[str, tuple[str, Any]] = {
    name: (section, hint)
    for section, kind in _CLASSES.items()
    for name, hint in get_type_hints(kind).items()
    if hint not in SECTIONS.values() and name != "reasons"
}
FLAGS: dict[str, str] = {
    field.name: flag_of(field)
    for kind in _CLASSES.values()
    for field in dataclasses.fields(kind)
    if "help" in field.metadata
}
# These add to what is there. Those of the second kind replace an earlier word on the same target,
# and those of the third replace all if they name no meter.
_ADDED = ("skips", "skip_readings", "keep_readings", "splits", "tares", "columns", "screws")
_BY_TARGET = ("bases", "renames", "visits", "dials", "instrument_heights_m", "true_times")
_BY_METER = ("scales", "clock_errors_s", "sensor_offsets_m", "levels", "heights_to")


def option_value(settings: Settings, name: str) -> Any:
    """The value of an option, whatever its section."""
    section = OPTIONS[name][0]
    return getattr(getattr(settings, section) if section else settings, name)


def changed(settings: Settings, changes: Mapping[str, object], folder: Path = Path()) -> Settings:
    """Set these options, taking paths from `folder`. Bases and edits add to those already there.

    Three more names are understood: `add` has files that join the others, `reason` is the reason
    for these changes, and `reasons` has reasons by the words of their edits.
    """
    refuse_unknown(changes, [*OPTIONS, "add", "reason", "reasons"])
    given = {
        name: typed(name, value, OPTIONS[name][1], folder)
        for name, value in changes.items()
        if name in OPTIONS
    }
    by_section: dict[str, dict[str, Any]] = {section: {} for section in _CLASSES}
    reasons = dict(settings.reasons)
    for name, value in given.items():
        if name in (*_ADDED, *_BY_TARGET, *_BY_METER):
            earlier = option_value(settings, name)
            value = _joined(name, earlier, value)
            reasons |= {f"{FLAGS[name]} {text}": "" for text in set(earlier) - set(value)}
        by_section[OPTIONS[name][0]][name] = value
    reasons |= _reasons(changes, given)
    top = by_section.pop("")
    added = typed("add", changes.get("add") or (), tuple[Path, ...], folder)
    top["files"] = (*top.get("files", settings.files), *added)
    top["reasons"] = tuple((words, reason) for words, reason in reasons.items() if reason)
    sections = {
        section: dataclasses.replace(getattr(settings, section), **values)
        for section, values in by_section.items()
        if values
    }
    return dataclasses.replace(settings, **top, **sections)


def _joined(name: str, earlier: tuple[str, ...], later: tuple[str, ...]) -> tuple[str, ...]:
    def target(text: str) -> str:
        return text if name in _ADDED else text.rpartition("=")[0].strip()

    replaced = set(map(target, later))
    if name in _BY_METER and (not later or "" in replaced):
        return later
    return (*(text for text in earlier if target(text) not in replaced), *later)


def _reasons(changes: Mapping[str, object], given: Mapping[str, Any]) -> dict[str, str]:
    listed = changes.get("reasons") or {}
    if not isinstance(listed, Mapping):
        problem = f"reasons cannot be {listed!r}."
        raise UsageError(problem, 'Give each edit with its reason, as in "--skip B" = "wind".')
    reasons = {str(words): typed("reasons", text, str).strip() for words, text in listed.items()}
    if reason := typed("reason", changes.get("reason") or "", str).strip():
        for name in (name for name in given if name in FLAGS):
            values = given[name] if isinstance(given[name], tuple) else [given[name]]
            words = (_words(FLAGS[name], value) for value in values if not isinstance(value, Path))
            reasons |= dict.fromkeys(words, reason)
    return reasons


def _words(flag: str, value: object) -> str:
    if isinstance(value, bool):
        return flag if value else flag.replace("--", "--no-", 1)
    return f"{flag} {value:.12g}" if isinstance(value, float) else f"{flag} {value}"
