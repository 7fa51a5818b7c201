"""The options of `reduce` as fields of a form, and a filled form as settings."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from werkzeug.datastructures import MultiDict

from gravlog._base.errors import UsageError
from gravlog._base.notices import closest
from gravlog._reduction.settings.overrides import FLAGS, OPTIONS, SECTIONS, option_value
from gravlog._reduction.settings.settings import Settings
from gravlog._reduction.settings.words import with_reason, with_words, without_edit
from gravlog._review.folder import SurveyFolder

Form = MultiDict[str, str]

_METADATA = {
    field.name: field.metadata
    for kind in (Settings, *SECTIONS.values())
    for field in dataclasses.fields(kind)
}
_NAMES = {flag: name for name, flag in FLAGS.items()}
_NAMES |= {
    flag.replace("--", "--no-", 1): name
    for name, flag in FLAGS.items()
    if option_value(Settings(), name) is True
}
# A flag in a sentence, and its value if what follows is no plain word.
_FLAG = re.compile(r'(?<![\w-])(--[a-z][a-z-]*[a-z])(?: "([^"]*)"| (\S*[@=]\S*\w))?')
_DROP_IT = "Drop the file on this page, or name one in the survey's folder"
_BLANKS = ("NAME", "UTC", "MGAL", "TITLE", "FACTOR+-SD", "YYYY-MM-DD")


@dataclass(frozen=True)
class Field:
    """The option's value is `prefix` and then `value`. Any `value` turns a switch on.

    `blank` says what the user must still type, if `value` is empty.
    """

    flag: str
    help: str = ""
    choices: tuple[str, ...] = ()
    is_switch: bool = False
    prefix: str = ""
    value: str = ""
    blank: str = ""


def field_for(flag: str, text: str = "") -> Field:
    """A flag's field. A text that ends in a word of the flag's own notation is left open there."""
    if flag == "--add":
        return Field(flag, "A file of readings that joins the others.", value=text, blank=_DROP_IT)
    name = _name_of(flag)
    notation, hint = _METADATA[name]["metavar"] or "", OPTIONS[name][1]
    field = Field(flag, _METADATA[name]["help"], _choices(hint), hint is bool, blank=notation)
    if _is_path(flag):
        return replace(field, value=text if text != notation else "", blank=_DROP_IT)
    start, equals, end = text.rpartition("=")
    if text == notation:
        return field
    if start == "METER":  # then more than the end is open
        return replace(field, blank=text)
    if end in re.findall(r"[A-Z_]+", notation) or end in _BLANKS:
        return replace(field, prefix=start + equals, blank=end)
    return replace(field, value=text)


def fields_of(words: Sequence[str]) -> list[Field]:
    """The fields for the words of a remedy. One that `reduce` would not take gives none."""
    fields, remaining = [], iter(words)
    try:
        for word in remaining:
            flag, equals, text = word.partition("=")
            if field_for(flag).is_switch:
                text = "on"
            elif not equals:
                text = next(remaining, "")
            fields.append(field_for(flag, text))
    except UsageError:
        return []
    return fields


def fields_named_in(text: str) -> list[Field]:
    """A field for each option that a remedy names. They may be alternatives."""
    found = {flag: quoted or bare for flag, quoted, bare in _FLAG.findall(text) if flag in _NAMES}
    return [field_for(flag, value if len(found) == 1 else "") for flag, value in found.items()]


def all_fields() -> list[Field]:
    """Every option that can be changed from its default."""
    turned_on = {flag.replace("--no-", "--", 1) for flag in _NAMES if flag.startswith("--no-")}
    return [field_for(flag) for flag in sorted(_NAMES.keys() - turned_on)]


def filled(settings: Settings, form: Form, folder: SurveyFolder) -> tuple[Settings, list[str]]:
    """The settings with a form's options, and those options as words. Empty fields do nothing."""
    words = []
    for flag, prefix, value in zip(*map(form.getlist, ("flag", "prefix", "value")), strict=False):
        if value.strip():
            text = prefix + value.strip()
            if _is_path(flag):
                text = str(folder.permitted(text, settings.inputs))
            words += [flag] if field_for(flag).is_switch else [flag, text]
    return with_words(settings, words, form.get("reason", ""), folder.path), words


def without(settings: Settings, flag: str, text: str) -> Settings:
    """Take back one value of a repeatable option, or put another option back to its default."""
    name = _name_of(flag)
    section, hint = OPTIONS[name]
    if get_origin(hint) is tuple:
        return without_edit(settings, flag, text)
    usual: dict[str, Any] = {name: option_value(Settings(), name)}
    if section:
        usual = {section: replace(getattr(settings, section), **usual)}
    return with_reason(replace(settings, **usual), flag, text, "")


def _is_path(flag: str) -> bool:
    return flag == "--add" or Path in get_args(OPTIONS[_name_of(flag)][1])


def _choices(hint: Any) -> tuple[str, ...]:
    kinds = (hint, *get_args(hint))
    return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())


def _name_of(flag: str) -> str:
    if flag not in _NAMES:
        raise UsageError(f"There is no option {flag}.", closest(flag, _NAMES, "option"))
    return _NAMES[flag]
