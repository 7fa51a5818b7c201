"""settings.toml on disk, which the page shares with editors and with other commands."""

import re
from collections.abc import Mapping
from pathlib import Path

from gravlog._base.errors import DataError
from gravlog._base.output import write_atomically
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.decoding import read_text
from gravlog._reduction.settings.file import read_settings, settings_text
from gravlog._reduction.settings.settings import Settings

_STRING_OR_COMMENT = re.compile(r"""'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|(#.*)""")
_UNSET_OPTION = re.compile(r"# \w+ =")


class ChangedOutside(DataError):
    """The page does not show the survey as it is now, so an edit might overwrite another."""

    def __init__(self) -> None:
        super().__init__(
            "The survey was changed in another tab or program, so your last step was not applied.",
            "The page now shows that change. Repeat your step if you still want it.",
        )


class SettingsStore:
    """Writes the file only if it is as it was last read or written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._seen: bytes | None = None
        self._comments: list[str] = []

    def has_changed(self) -> bool:
        """A missing file is no change: editors remove it for a moment as they save."""
        return self._content() not in (None, self._seen)

    def read(self) -> Settings:
        """The settings. The user's own comments are kept for the next writing."""
        self._seen = self._content()
        settings = read_settings(self.path)[0]
        ours = _comments(settings_text(settings, self.path.parent, {}))
        self._comments = [
            comment
            for comment in _comments(read_text(self.path, ReadOptions()))
            if comment not in ours and not _UNSET_OPTION.fullmatch(comment)
        ]
        return settings

    def write(self, settings: Settings, checksums: Mapping[Path, str]) -> None:
        """Replace the file, whole or not at all."""
        if self.has_changed():
            raise ChangedOutside
        self.rewrite(settings, checksums)

    def rewrite(self, settings: Settings, checksums: Mapping[Path, str]) -> None:
        """As `write`, after this program itself has changed the file by another way."""
        notes = "".join(f"{comment}\n" for comment in self._comments)
        content = (notes + settings_text(settings, self.path.parent, checksums)).encode()
        write_atomically(self.path, content)
        self._seen = content

    def _content(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except OSError:
            return None


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _STRING_OR_COMMENT.findall(text) if comment]
