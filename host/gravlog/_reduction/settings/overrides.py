"""Changing settings by the flat names of their options, with values as people type them."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_type_hints

from gravlog._base.keywords import refuse_unknown, typed
from gravlog._reduction.settings.settings import Settings

SECTIONS: dict[str, Any] = {
    name: kind for name, kind in get_type_hints(Settings).items() if dataclasses.is_dataclass(kind)
}
# Each option's section ("" for the top) and type. No two options have one name.
OPTIONS: dict[str, tuple[str, Any]] = {
    name: (section, hint)
    for section, kind in {"": Settings, **SECTIONS}.items()
    for name, hint in get_type_hints(kind).items()
    if hint not in SECTIONS.values()
}
_ADDITIVE = ("bases", "skips", "renames", "splits", "tares")


def changed(settings: Settings, changes: Mapping[str, object], folder: Path = Path()) -> Settings:
    """Set these options, taking paths from `folder`. Bases and edits add to those already there."""
    by_section: dict[str, dict[str, Any]] = {section: {} for section in ("", *SECTIONS)}
    refuse_unknown(changes, OPTIONS)
    for name, given in changes.items():
        section, hint = OPTIONS[name]
        value = typed(name, given, hint, folder)
        if name in _ADDITIVE:
            earlier = getattr(getattr(settings, section), name)
            value = (*(text for text in earlier if text not in value), *value)
        by_section[section][name] = value
    sections = {
        section: dataclasses.replace(getattr(settings, section), **by_section[section])
        for section in SECTIONS
    }
    return dataclasses.replace(settings, **by_section[""], **sections)
