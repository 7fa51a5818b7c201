"""Notices as a page shows them."""

import re
from collections import defaultdict
from collections.abc import Iterable

from markupsafe import Markup

from gravlog._base.notices import Notice

_OPTION = r'(?<![\w-])--[a-z][a-z-]+(?: "[^"]*"| \S*[@=]\S*\w| \d{4}-\S*\d)?'
_TIME = r"(?:[\w/-]{1,30}@){0,2}\d{4}-\d\d-\d\dT[\d:]*\d"
_OPTION_OR_TIME = re.compile(f"({_OPTION}|{_TIME})")


def by_kind(notices: Iterable[Notice]) -> list[list[Notice]]:
    """Notices gathered by kind, so that a hundred of one kind cannot bury another."""
    groups = defaultdict(list)
    for notice in notices:
        groups[notice.severity, notice.code].append(notice)
    return list(groups.values())


def typeset(text: str) -> Markup:
    """A notice's text, with options to copy set as code, and times kept on one line."""
    pieces = _OPTION_OR_TIME.split(text)
    tags = [Markup("<code>{}</code>" if one[:2] == "--" else "<time>{}</time>") for one in pieces]
    return Markup().join(
        tags[place].format(piece) if place % 2 else piece for place, piece in enumerate(pieces)
    )
