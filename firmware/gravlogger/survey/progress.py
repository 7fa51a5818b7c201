"""The state of the survey, kept as a function of the log.

Every record passes through the same code when it is written and when it is read back after a
restart, so the two states are equal.
"""

from gravcore.columns import pack_columns, unpack_columns
from gravcore.envelope import find_record
from gravcore.records import (
    BACKDATED,
    CLAIMED,
    CLOSED,
    LEFT,
    OUTLIER,
    ClockSet,
    Meter,
    Occupation,
    Reading,
    decode,
)
from gravlogger.survey.series import Series
from gravlogger.survey.visits import Visits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.envelope import Record
    from gravlogger.settings import LoggerSettings

GAP_S = 900  # a longer silence ends an occupation, as on the laptop
PARTS = 7

_SHORTEST_BLOCK_S = 15  # the stub of an Aliod reading that STOP cut short is too noisy to show
_MOST_RECENT = 24
_MOST_STARTS = 32


class Progress:
    def __init__(self, settings: "LoggerSettings") -> None:
        self._settings = settings
        self.visits = Visits()
        self.meter = Meter()
        self.occupation: Occupation | None = None  # the latest, open or closed
        self.series = Series(settings["settle_s"])
        self.starts: list[Occupation] = []  # the operator's, which wait for a Scintrex's readings
        self.last_utc_s = 0
        self.first_comparable = 0  # the visits before this number were timed by a wrong clock
        self.corrections = 0  # counts the changes to visits before the latest
        self.flags_outliers = False  # which takes too long in a dump and at a restart
        self._recent: list[Reading] = []  # an Aliod's, which a late START may claim

    def follow(self, record: "Record") -> None:
        if isinstance(record, Reading):
            self._follow_reading(record)
        elif isinstance(record, Occupation):
            self._follow_occupation(record)
        elif isinstance(record, ClockSet):
            self.follow_clock(-(record.error_s or 0))
        elif isinstance(record, Meter):
            renamed = record.name and self.meter.name and record.name != self.meter.name
            if renamed or record.model != self.meter.model:
                self.visits.clear()  # another meter's values would be false closures
            self.meter = record

    def follow_clock(self, step_s: int) -> None:
        if self.meter.model == "aliod" and self.occupation and abs(step_s) > GAP_S:
            self.first_comparable = self.occupation.number + bool(self.series.values)

    def _follow_occupation(self, occupation: Occupation) -> None:
        if self.occupation is None or occupation.number > self.occupation.number:
            self.series = Series(self._settings["settle_s"])
            self.occupation = occupation
            for reading in self._recent if occupation.flags & BACKDATED else ():
                if reading.utc_s >= occupation.start_utc_s:
                    self.series.add(reading)
        elif occupation.number == self.occupation.number:
            self.occupation = occupation
            if occupation.flags & LEFT:
                self.series.end_at(occupation.end_utc_s)
        elif occupation.value_mgal_e4 is not None:
            self.corrections += 1
        if occupation.flags & CLOSED and occupation.value_mgal_e4 is not None:
            self.visits.keep(occupation)
        if not occupation.meter_station:
            self.starts = [start for start in self.starts if start.number != occupation.number]
            if not (occupation.flags & CLAIMED or self.meter.model == "aliod"):
                self.starts = self.starts[1 - _MOST_STARTS :] + [occupation]

    def _follow_reading(self, reading: Reading) -> None:
        self.last_utc_s = reading.utc_s + reading.duration_s
        if not reading.row:
            if reading.duration_s < _SHORTEST_BLOCK_S:
                return
            figures = Reading(utc_s=reading.utc_s, duration_s=reading.duration_s)
            for name in ("gravity_mgal_e4", "sd_mgal_e4", "tide_mgal_e4"):
                setattr(figures, name, getattr(reading, name))
            self._recent = self._recent[1 - _MOST_RECENT :] + [figures]
            self.starts = []
        if self.occupation is not None and reading.occupation == self.occupation.number:
            self.series.add(reading)
            if self.flags_outliers and self.series.is_outlier(reading.utc_s):
                reading.flags |= OUTLIER

    def restated(self) -> "list[Record]":
        """What a log that follows an erase must be told. The day's visits stay in memory."""
        records: "list[Record]" = [self.meter] if self.meter.model else []
        records.extend(self.starts)
        if self.occupation is not None:
            records.append(self.occupation)
        return records

    def saved(self) -> "list[bytes | memoryview]":
        """As many parts as PARTS."""
        parts: "list[bytes | memoryview]" = [
            pack_columns([[self.last_utc_s, self.first_comparable]]),
            self.meter.payload(),
            self.occupation.payload() if self.occupation else b"",
            self.visits.save(),
            b"".join([start.encode() for start in self.starts]),
        ]
        parts.extend(self.series.save())
        return parts

    def restore(self, parts: list[bytes]) -> None:
        self.last_utc_s, self.first_comparable = unpack_columns(parts[0])[0]
        self.meter.load(parts[1])
        if parts[2]:
            self.occupation = Occupation()
            self.occupation.load(parts[2])
        self.visits.restore(parts[3])
        begin, end = find_record(parts[4], 0)
        while begin < end:
            start = decode(parts[4][begin:end])
            self.starts += [start] if isinstance(start, Occupation) else []
            begin, end = find_record(parts[4], end)
        self.series.restore(parts[5:])
