"""Everything that decides a reduction."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from gravlog._anomalies.options import AnomalyOptions, TerrainOptions
from gravlog._base.errors import UsageError
from gravlog._base.options import option
from gravlog._formats.options import ReadOptions
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions
from gravlog._reduction.settings.correction_options import CorrectionOptions
from gravlog._reduction.settings.edits import Edits
from gravlog._reduction.settings.occupation_options import OccupationOptions
from gravlog._reduction.settings.phrases import parse_utc


@dataclass(frozen=True)
class TitleBlock:
    """What the report says at its head."""

    project: str | None = option(None, "The project's name, for the report.", metavar="TEXT")
    client: str | None = option(None, "For whom the survey was made.", metavar="TEXT")
    operator: str | None = option(None, "Who made the survey.", metavar="TEXT")


@dataclass(frozen=True)
class Settings:
    """The inputs, and one group of options for each stage.

    `reasons` pairs the words of an edit, such as "--skip B", with the user's reason for it.
    """

    files: tuple[Path, ...] = ()
    stations: tuple[Path, ...] = option(
        (),
        "Positions, and the known gravity of bases: a table, or the reports of an absolute meter."
        " Repeatable.",
        metavar="TABLE",
    )
    start: str | None = option(None, "Use only readings from this time on.", "--from", "UTC")
    end: str | None = option(None, "Use only readings up to this time.", "--to", "UTC")
    adjustment: AdjustmentOptions = field(default_factory=AdjustmentOptions)
    corrections: CorrectionOptions = field(default_factory=CorrectionOptions)
    edits: Edits = field(default_factory=Edits)
    occupations: OccupationOptions = field(default_factory=OccupationOptions)
    read: ReadOptions = field(default_factory=ReadOptions)
    anomalies: AnomalyOptions = field(default_factory=AnomalyOptions)
    terrain: TerrainOptions = field(default_factory=TerrainOptions)
    title: TitleBlock = field(default_factory=TitleBlock)
    reasons: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.stations, tuple):
            object.__setattr__(self, "stations", (self.stations,) if self.stations else ())
        start, end = self.window
        if start and end and start > end:
            raise UsageError("--from is later than --to.", "Swap them.")

    @cached_property
    def window(self) -> tuple[datetime | None, datetime | None]:
        """--from and --to as times. A bare date in --to takes in that whole day."""
        start = None if self.start is None else parse_utc("--from", self.start)
        end = None if self.end is None else parse_utc("--to", self.end)
        if end is not None and len(str(self.end).strip()) <= len("YYYY-MM-DD"):
            end = end.replace(hour=23, minute=59, second=59, microsecond=999_999)
        return start, end

    @property
    def inputs(self) -> list[Path]:
        """Every file or folder that the reduction reads."""
        return [path for _, path in self.named_inputs]

    @property
    def named_inputs(self) -> list[tuple[str, Path]]:
        """The same, each with the name of its option."""
        return list(_paths_in(self))


def _paths_in(options: Any) -> Iterator[tuple[str, Path]]:
    for name in (each.name for each in fields(options)):
        value = getattr(options, name)
        if is_dataclass(value):
            yield from _paths_in(value)
        else:
            values = value if isinstance(value, tuple) else (value,)
            yield from ((name, path) for path in values if isinstance(path, Path))
