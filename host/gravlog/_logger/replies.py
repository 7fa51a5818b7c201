"""What the logger's replies must hold. A checksum shows only that one is undamaged."""

import json
from typing import Any

from gravlog._base.errors import DeviceError

_LARGEST = 2**32
_MOST_BLOCKS = 4096
_NOTHING = type(None)
# For each request, the types that the fields of its reply may have. A missing one counts as None.
_FIELDS: dict[object, dict[str, tuple[type, ...]]] = {
    "hello": {"logger": (str,), "firmware": (str,)},
    "list": {
        "state": (str,),
        "free_bytes": (int,),
        "free_percent": (int,),
        "damaged": (int,),
        "blocks": (int,),
        "streams": (list,),
        "calibration": (str, _NOTHING),
        "waiting_bytes": (int, _NOTHING),
    },
    "live": {
        **dict.fromkeys(("value_mgal_e4", "error_mgal_e4", "elapsed_s"), (int, _NOTHING)),
        "warnings": (list, _NOTHING),
    },
    "check": {"crc": (int,)},
    "raw": {"length": (int,)},
    "clock": {"utc_s": (int, _NOTHING)},
    "set_clock": {"recorded": (bool,)},
    "settings": {"values": (dict,), "problem": (str,)},
}


def reply_fields(request: object, text: bytes) -> dict[str, Any]:
    """The fields of a reply, which are either a refusal or all that the request needs."""
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    if isinstance(fields, dict) and isinstance(fields.get("error"), str):
        return fields
    if not (isinstance(fields, dict) and "error" not in fields and _is_sound(request, fields)):
        raise DeviceError(
            f"The logger's answer to the request {request!r} makes no sense.",
            "Install the latest gravlog, then run gravlog logger install.",
        )
    if request in ("list", "clock"):
        return {**dict.fromkeys(_FIELDS[request]), **fields}
    return fields


def _is_sound(request: object, fields: dict[str, Any]) -> bool:
    for name, types in _FIELDS.get(request, {}).items():
        value = fields.get(name)
        if type(value) not in types or (type(value) is int and abs(value) > _LARGEST):
            return False
    if request == "live":
        battery_mv = fields.get("battery_mv", 0)
        return type(battery_mv) is int and abs(battery_mv) <= _LARGEST
    if request == "list":
        return 0 <= fields["blocks"] <= _MOST_BLOCKS and all(map(_is_stream, fields["streams"]))
    return request != "raw" or 0 < fields["length"] <= 4096


def _is_stream(entry: object) -> bool:
    match entry:
        case [str(name), int(size)]:
            return len(name) <= 64 and name.isascii() and 0 <= size <= 4096 * _MOST_BLOCKS
    return False
