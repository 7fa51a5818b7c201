"""A log's records, with each reading joined to what applied when it was taken."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gravcore import records
from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.glog.records import damaged_spans, entries

# The tide changes by up to 1 µGal a minute.
_NOTABLE_CLOCK_ERROR_S = 60
_ABOUT_ROWS = re.compile(rb"#|Line\s|/\s*Note:")


@dataclass
class Logged:
    """A reading, its place among the log's readings (from 1), and its circumstances."""

    reading: records.Reading
    number: int
    meter: records.Meter
    calibration: records.Calibration | None
    follows_damage: bool
    lines_before: list[bytes] = field(default_factory=list)
    logger: str = ""
    occupation: records.Occupation = field(default_factory=records.Occupation)


def log_contents(data: bytes, path: Path) -> list[Logged]:
    """Every undamaged reading. Damage and clock errors become notices."""
    gaps = damaged_spans(data)
    gap_starts = [start for start, _ in gaps]
    gathered = _Gathered(path)
    for entry in entries(data, path):
        while gap_starts and gap_starts[0] < entry.offset:
            gathered.note_damage(gap_starts.pop(0))
        gathered.add(entry.record, entry.is_repeat)
    for start in gap_starts:
        gathered.note_damage(start)
    if gaps:
        size = sum(end - start for start, end in gaps)
        notify(
            Notice(
                "damaged-log",
                f"{path}: skipped {counted(size, 'damaged byte')} {listed(gathered.damage, 3)}. "
                "A reading, or a change to an occupation, may be lost there. The rest was read.",
                "Run gravlog download again: it repairs this file if the logger's copy is sound.",
            )
        )
    return gathered.finish()


class _Gathered:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: list[str] = []
        self._logged: list[Logged] = []
        self._occupations: dict[int, records.Occupation] = {}
        self._meter = records.Meter()
        self._calibration: records.Calibration | None = None
        self._first_calibration: records.Calibration | None = None  # that served an occupation
        self._logger = ""
        self._lines: list[bytes] = []
        self._since_restart = 0
        # A repeated header line says nothing new, unless the original is not in this file.
        self._may_lack_lines = True
        self._take_repeats = True

    def note_damage(self, offset: int) -> None:
        self._may_lack_lines = True
        self._since_restart = len(self._logged)  # the damaged record may have been a restart
        after = f" (after {utc_label(self._logged[-1].reading.utc_s)})" if self._logged else ""
        self.damage.append(f"at byte {offset:,}{after}")

    def add(self, record: object, is_repeat: bool) -> None:
        match record:
            case records.Header():
                self._start_segment(record)
            case records.Meter():
                self._meter = record
            case records.MeterLine() if self._take_repeats or not is_repeat:
                self._lines.append(record.text)
            case records.Occupation():
                self._occupations[record.number] = record
            case records.Calibration():
                self._calibration = record if record.table else None
            case records.Restart():
                self._since_restart = len(self._logged)
            case records.ClockSet():
                self._clock_was_set(record)
            case records.Reading():
                number = len(self._logged) + 1
                if record.occupation:
                    self._first_calibration = self._first_calibration or self._calibration
                calibration = self._calibration if self._first_calibration else _NOT_YET
                damaged = bool(self.damage)
                self._logged.append(Logged(record, number, self._meter, calibration, damaged))
                if record.row:
                    self._logged[-1].lines_before, self._lines = self._lines, []

    def _start_segment(self, header: records.Header) -> None:
        if header.content != "log":
            raise DataError(
                f"This is the logger's {header.content} file, which holds no readings.",
                "Give the .glog files that gravlog download wrote.",
                self.path,
            )
        self._logger = header.logger
        self._take_repeats, self._may_lack_lines = self._may_lack_lines, False

    def _clock_was_set(self, record: records.ClockSet) -> None:
        if not record.flags & records.CLOCK_UNSET:
            self._report_clock(record)
        elif record.error_s is not None:
            # Since the last restart the logger counted time truly, though from a wrong start.
            for logged in self._logged[self._since_restart :]:
                reading = logged.reading
                if reading.flags & records.CLOCK_UNSET and not reading.row:
                    reading.utc_s -= record.error_s
                    reading.flags &= ~records.CLOCK_UNSET
                    reading.tide_mgal_e4 = None

    def _report_clock(self, record: records.ClockSet) -> None:
        timed_by_logger = any(not logged.reading.row for logged in self._logged)
        if timed_by_logger and abs(record.error_s or 0) >= _NOTABLE_CLOCK_ERROR_S:
            notify(
                Notice(
                    "logger-clock",
                    f"{self.path}: the logger's clock was {record.error_s:+,} s off when it was "
                    f"set at {utc_label(record.utc_s)}. The Aliod readings before then carry up "
                    "to that error, which is up to 1 µGal of tide for each minute.",
                    "Run gravlog logger set-clock before each survey.",
                )
            )

    def _lend_header(self) -> None:
        """Give the rows that came before any header the one that the meter sent afterwards.

        A header that lost its start to the search for the baud rate gets it from a second dump.
        """
        rows = [logged for logged in self._logged if logged.reading.row]
        batches = [*(logged.lines_before for logged in rows), self._lines]
        headers = [lines for lines in batches if any(b"GMT" in line for line in lines)]
        if not (rows and headers):
            return
        header = next((lines for lines in headers if set(lines) > set(headers[0])), headers[0])
        if header is not rows[0].lines_before:
            known = set(rows[0].lines_before)
            lacking = [line for line in header if not (line in known or _ABOUT_ROWS.match(line))]
            rows[0].lines_before[:0] = lacking

    def finish(self) -> list[Logged]:
        self._lend_header()
        for logged in self._logged:
            reading, logged.logger = logged.reading, self._logger
            logged.occupation = self._occupations.get(reading.occupation) or records.Occupation(
                station=reading.station, dial_e3=reading.dial_e3
            )
            # A table that was uploaded only after the first day serves that day too.
            if logged.calibration is _NOT_YET:
                logged.calibration = self._first_calibration or self._calibration
        return self._logged


_NOT_YET = records.Calibration()


def utc_label(unix_s: int) -> str:
    """A stored time, for a message."""
    return datetime.fromtimestamp(unix_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def unscaled(values: Iterable[int | None], places: int) -> Floats:
    """Stored integers as plain numbers, with NaN for None."""
    return np.asarray(np.array(list(values), dtype=np.float64) / 10**places)
