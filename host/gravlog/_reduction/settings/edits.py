"""The user's corrections to the record."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from gravlog._base.options import check_range, option
from gravlog._reduction.settings import phrases
from gravlog._reduction.settings.phrases import ClockError, Span, Tare, Target, TrueTime

MOST_INSTRUMENT_HEIGHT_M = 5.0


@dataclass(frozen=True)
class ParsedEdits:
    """The edits as typed values, in the order given."""

    skips: tuple[Target, ...]
    skipped_spans: tuple[Span, ...]
    kept_spans: tuple[Span, ...]
    renames: tuple[tuple[Target, str], ...]
    splits: tuple[tuple[str, datetime], ...]
    visits: tuple[tuple[Span, str], ...]
    dials: tuple[tuple[Target, float], ...]
    heights_m: tuple[tuple[Target, float], ...]
    tares: tuple[Tare, ...]
    clock_errors: tuple[ClockError, ...]
    true_times: tuple[TrueTime, ...]


@dataclass(frozen=True)
class Edits:
    """Corrections to the record. They live here so that the raw files are never touched."""

    skips: tuple[str, ...] = option(
        (),
        "Leave out a station, or its occupation at that time. Repeatable.",
        "--skip",
        "STATION[@[METER@]UTC]",
    )
    skip_readings: tuple[str, ...] = option(
        (),
        "Leave out the reading at that time, or those of a span. Repeatable.",
        metavar="[METER@]UTC[/UTC]",
    )
    keep_readings: tuple[str, ...] = option(
        (),
        "Bring back readings that were rejected automatically or marked bad. Repeatable.",
        metavar="[METER@]UTC[/UTC]",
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
    visits: tuple[str, ...] = option(
        (),
        "Make the readings of a span one occupation of this station. Repeatable.",
        "--visit",
        "[METER@]UTC/UTC=STATION",
    )
    dials: tuple[str, ...] = option(
        (),
        "The true dial reading of the occupation at that time. Repeatable.",
        "--dial",
        "STATION[@[METER@]UTC]=DIAL",
    )
    instrument_heights_m: tuple[str, ...] = option(
        (),
        "The true instrument height at a station, or in its occupation at that time. Repeatable.",
        "--instrument-height",
        "STATION[@[METER@]UTC]=M",
    )
    tares: tuple[str, ...] = option(
        (),
        "The reading jumped at that time, by MGAL if known. Repeatable.",
        "--tare",
        "[METER@]UTC[=MGAL]",
    )
    clock_errors_s: tuple[str, ...] = option(
        (),
        "The clock was this many seconds fast: always, or with [METER@]DATE=S or"
        " [METER@]UTC/UTC=S only then. Repeatable.",
        "--clock-error",
        "[METER=]S",
    )
    true_times: tuple[str, ...] = option(
        (),
        "The logger's clock was unset, and its first occupation after that power-on (or its first"
        " of that station) began at this time. Repeatable.",
        "--true-time",
        "POWER_ON[@STATION]=UTC",
    )
    name_file: Path | None = option(
        None, "Station numbers and their names, as micrograv keeps them.", metavar="FILE"
    )
    skip_file: Path | None = option(
        None, "Stations to leave out, as micrograv keeps them.", metavar="FILE"
    )

    def __post_init__(self) -> None:
        most_m = MOST_INSTRUMENT_HEIGHT_M
        for _, height_m in self.parsed.heights_m:
            check_range("--instrument-height", height_m, -most_m, most_m, "m")

    @cached_property
    def parsed(self) -> ParsedEdits:
        """What the texts say."""
        renames = (phrases.parse_pair("--rename", text, "OLD=NEW") for text in self.renames)
        return ParsedEdits(
            skips=tuple(phrases.parse_target("--skip", text) for text in self.skips),
            skipped_spans=tuple(
                phrases.parse_span("--skip-readings", t) for t in self.skip_readings
            ),
            kept_spans=tuple(phrases.parse_span("--keep-readings", t) for t in self.keep_readings),
            renames=tuple((phrases.parse_target("--rename", old), new) for old, new in renames),
            splits=tuple(phrases.parse_moment("--split", text) for text in self.splits),
            visits=tuple(map(phrases.parse_visit, self.visits)),
            dials=tuple(phrases.parse_value_at("--dial", text, "DIAL") for text in self.dials),
            heights_m=tuple(
                phrases.parse_value_at("--instrument-height", text, "M")
                for text in self.instrument_heights_m
            ),
            tares=tuple(map(phrases.parse_tare, self.tares)),
            clock_errors=tuple(map(phrases.parse_clock_error, self.clock_errors_s)),
            true_times=tuple(map(phrases.parse_true_time, self.true_times)),
        )
