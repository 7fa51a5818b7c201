"""The logger's settings as people write them: degrees and metres, not scaled integers."""

import difflib
import math
from collections.abc import Mapping
from typing import Any

from gravcore.settings import ALIOD_FIELDS, MAX_TEXT, SETTINGS, is_allowed
from gravlog._base.errors import UsageError
from gravlog._base.notices import Notice, notify
from gravlog._logger.link import Logger

# stored name: (user's name, stored value for one of the user's units)
_SCALED = {
    "latitude_deg_e7": ("latitude_deg", 10**7),
    "longitude_deg_e7": ("longitude_deg", 10**7),
    "height_mm": ("height_m", 1000),
    "usual_temperature_mk": ("usual_temperature_c", 1000),
}
_LOGGERS_OWN = ("last_baud", "next_stop", "route_key")
_STORED_NAMES = {
    _SCALED.get(name, (name, 1))[0]: name for name in SETTINGS if name not in _LOGGERS_OWN
}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def stored_form(changes: Mapping[str, object]) -> dict[str, Any]:
    """Check changes, given as values or as text, and convert them. "" restores the default."""
    stored = {}
    for given, value in changes.items():
        name = _STORED_NAMES.get(given.strip().lower().replace("-", "_"))
        if name is None:
            near = difflib.get_close_matches(given, _STORED_NAMES, 1)
            hint = f"Did you mean {near[0]}? " if near else ""
            raise UsageError(
                f"The logger has no setting {given}.", f"{hint}gravlog logger settings lists them."
            )
        text = "" if value is None else str(value).strip()
        stored[name] = _convert(name, text) if text else SETTINGS[name][0]
        if not is_allowed(name, stored[name]):
            raise UsageError(f"{given} cannot be {text}.", f"Give {allowed(name)}.")
    return stored


def _convert(name: str, text: str) -> object:
    """The value that the text stands for, or else the text, which the check then refuses."""
    default, rule = SETTINGS[name]
    if name == "aliod_fields":
        return ",".join(text.lower().replace(",", " ").split())
    if isinstance(default, str):
        return text if rule is str else text.lower()
    if isinstance(default, bool):
        return _TRUTHS.get(text.lower(), text)
    try:
        number = float(text) * _SCALED.get(name, (name, 1))[1]
    except ValueError:
        return text
    return round(number) if math.isfinite(number) and (name in _SCALED or number % 1 == 0) else text


def allowed(name: str) -> str:
    """In words, what a stored setting can be."""
    rule = SETTINGS[name][1]
    if name == "aliod_fields":
        return f"{','.join(ALIOD_FIELDS)} in any order"
    if rule is str:
        return f"up to {MAX_TEXT} characters"
    if isinstance(rule, list):
        return "one of " + ", ".join(str(choice).lower() for choice in rule)
    if name in _SCALED:
        return "a number from {:g} to {:g}".format(*(end / _SCALED[name][1] for end in rule))
    return f"a whole number from {rule[0]} to {rule[1]}"


def change_settings(logger: Logger, changes: Mapping[str, object]) -> dict[str, Any]:
    """Make all the changes or none, and give every setting as it then is."""
    reply = logger.ask("settings", set=stored_form(changes)).fields
    if reply["problem"]:
        cause = "by later firmware" if reply["problem"] == "newer" else "wrongly"
        message = f"The logger's settings were saved {cause}, so it uses the defaults."
        notify(Notice("logger-settings", message, "Update the firmware, or set them again."))
    values = {}
    for name in dict.fromkeys([*SETTINGS, *sorted(reply["values"])]):  # the board's have no order
        if name in reply["values"] and name not in _LOGGERS_OWN:
            value = reply["values"][name]
            shown, scale = _SCALED.get(name, (name, 1))
            values[shown] = value if scale == 1 or value is None else value / scale
    return values
