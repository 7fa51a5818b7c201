"""The user's corrections to the record."""

from dataclasses import dataclass
from pathlib import Path

from gravlog._base.options import option
from gravlog._reduction.settings import phrases


@dataclass(frozen=True)
class Edits:
    """Corrections to the record. They live here so that the raw files are never touched."""

    skips: tuple[str, ...] = option(
        (),
        "Leave out a station, or its occupation at that time. Repeatable.",
        "--skip",
        "STATION[@[METER@]UTC]",
    )
    renames: tuple[str, ...] = option(
        (),
        "Rename a station, or its occupation at that time. Repeatable.",
        "--rename",
        "OLD[@[METER@]UTC]=NEW",
    )
    splits: tuple[str, ...] = option(
        (), "Start a new occupation at that time. Repeatable.", "--split", "[METER@]UTC"
    )
    tares: tuple[str, ...] = option(
        (),
        "The reading jumped at that time, by MGAL if known. Repeatable.",
        "--tare",
        "[METER@]UTC[=MGAL]",
    )
    clock_errors_s: tuple[str, ...] = option(
        (), "The clock was this many seconds fast. Repeatable.", "--clock-error", "[METER=]S"
    )
    name_file: Path | None = option(
        None, "Station numbers and their names, as micrograv keeps them.", metavar="FILE"
    )
    skip_file: Path | None = option(
        None, "Stations to leave out, as micrograv keeps them.", metavar="FILE"
    )

    def __post_init__(self) -> None:
        for text in self.skips:
            phrases.parse_target("--skip", text)
        for text in self.renames:
            phrases.parse_target("--rename", phrases.parse_pair("--rename", text, "OLD=NEW")[0])
        for text in self.splits:
            phrases.parse_moment("--split", text)
        for text in self.tares:
            phrases.parse_tare(text)
        phrases.parse_numbers_by_meter("--clock-error", self.clock_errors_s)
