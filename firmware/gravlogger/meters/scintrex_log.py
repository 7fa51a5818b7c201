"""Log a CG-5's or CG-3's lines, whether they come as it reads or as a dump of its memory."""

from gravcore.cg3 import Cg3Parser
from gravcore.cg5 import Cg5Parser
from gravcore.records import BAD, CLOSED, NAMED, Meter, MeterLine, Reading
from gravlogger.store.log import OK
from gravlogger.survey.occupations import GAP_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.records import Occupation
    from gravcore.scintrex import MeterHeader, Parser
    from gravcore.scintrex import MeterReading as Row
    from gravlogger.survey.occupations import Survey

_DUMP_ROWS = 3  # so many rows without a pause are no live readings
_LINE_TO_LINE_S = 5  # a row takes 2 s at 600 baud
_BACKWARDS_S = 120
_UNBROKEN_S = 120
_MOVED_S = 60


class Dump:
    """The rows that have come without a pause."""

    def __init__(self) -> None:
        self.new = self.known = self.unknown_bytes = 0
        self.is_stored = True
        self.ended_at_s: int | None = None

    @property
    def is_dump(self) -> bool:
        return self.new + self.known >= _DUMP_ROWS


class ScintrexLog:
    def __init__(self, survey: "Survey") -> None:
        self._survey = survey
        self._parsers: "dict[str, Parser]" = {"cg5": Cg5Parser(), "cg3": Cg3Parser()}
        self._described: "tuple[MeterHeader, int] | None" = None
        self._taken: "Occupation | None" = None  # the operator's, if this burst's row took it
        self._filled: "tuple[Occupation, int] | None" = None  # and the time reached
        self._line_at_s = 0
        self.burst = Dump()
        self.dump: Dump | None = None  # the latest burst that was one
        self.last_row: "Row | None" = None

    def resume(self) -> None:
        """Give the parser back the last header, less its date: that may be days old."""
        parser = self._parsers.get(self._survey.journal.meter.model)
        for line in self._survey.store.meter_lines() if parser else []:
            try:
                if parser and b"date:" not in line.lower():
                    parser.parse(line)
            except ValueError:
                pass  # an earlier meter's

    def take(self, model: str, line: bytes, baud: int) -> bool:
        """Log a line. False if it is not this model's."""
        survey = self._survey
        now_s = survey.time.utc_s()
        try:
            row = self._parsers[model].parse(line, now_s)
        except ValueError:
            return False
        if row is None:
            self._line_at_s = now_s
            survey.journal.write(MeterLine(utc_s=now_s, text=line))
            return True
        if now_s - self._line_at_s > _LINE_TO_LINE_S and self.burst.new + self.burst.known:
            self.pause()  # noise has filled the time between two live readings
        self._line_at_s = now_s
        utc_s = row.unix_s or now_s
        if survey.journal.rows.holds(line, utc_s - (row.header.gmt_diff_s or 0)):
            self.burst.known += 1
        else:
            self.burst.new += 1
            self._describe(row.header, baud)
            self._log(row, line, utc_s)
            self.burst.is_stored &= survey.store.state == OK
        if not self.burst.is_dump:
            survey.store.flush()
        elif self.dump is not self.burst:
            self.dump = self.burst
            self._give_back()
        return True

    def pause(self) -> None:
        """The meter has stopped sending."""
        self.burst.is_stored &= not self._survey.store.pending
        self.burst.ended_at_s = self._survey.time.uptime_s()
        self.burst = Dump()
        self._taken = None

    def _describe(self, header: "MeterHeader", baud: int) -> None:
        if self._described != (header, baud) or self._survey.journal.meter.model != header.model:
            self._described = (header, baud)
            meter = Meter(model=header.model, name=header.meter, baud=baud)
            meter.latitude_deg_e7 = header.latitude_deg_e7
            meter.longitude_deg_e7 = header.longitude_deg_e7
            meter.utc_offset_s = None if header.gmt_diff_s is None else -header.gmt_diff_s
            self._survey.use_meter(meter)

    def _log(self, row: "Row", line: bytes, utc_s: int) -> None:
        survey = self._survey
        occupation = self._occupation_of(row, utc_s)
        duration_s = row.duration_s or 0
        # Until a header gives the offset from UTC, the meter's own tide is the better one.
        tide = None
        if row.header.gmt_diff_s is not None:
            tide = survey.tide(utc_s + duration_s // 2, row, row.header)
        survey.journal.write(
            Reading(
                utc_s=utc_s,
                occupation=occupation.number,
                duration_s=duration_s,
                gravity_mgal_e4=row.untided_mgal_e4(),
                sd_mgal_e4=row.sd_mgal_e4,
                tide_mgal_e4=row.tide_mgal_e4 if tide is None else tide,
                rejected=row.rejected or 0,
                station=occupation.station,
                row=line,
            )
        )
        if occupation is survey.journal.occupation:
            self.last_row = row
            survey.active_at_s = survey.time.uptime_s()
            if occupation.flags & CLOSED:
                survey.write_result()

    def _occupation_of(self, row: "Row", utc_s: int) -> "Occupation":
        survey = self._survey
        latest, series = survey.journal.occupation, survey.journal.series
        if latest is not None and latest is survey.open and not latest.meter_station:
            if not self.burst.is_dump:
                return self._bind(latest, row, utc_s)
        elif latest is not None and _same_place(latest, row):
            start_s, end_s = series.start_s or latest.start_utc_s, series.end_s
            if start_s - _BACKWARDS_S <= utc_s <= max(start_s, end_s) + GAP_S:
                return self._carry_on(latest, row, utc_s)
        return self._missed_from(row, utc_s) or self._begin(row, utc_s)

    def _missed_from(self, row: "Row", utc_s: int) -> "Occupation | None":
        """The earlier occupation that lacks this row, which then gets its name and marks."""
        journal = self._survey.journal
        if utc_s >= max(journal.series.end_s, journal.visits.last_end_s()):
            return None
        visits = journal.visits.around(utc_s, _UNBROKEN_S)
        if self._filled is not None and 0 <= utc_s - self._filled[1] <= _UNBROKEN_S:
            visits.append(self._filled[0])
        for visit in visits:
            if _same_place(visit, row):
                self._filled = (visit, utc_s + (row.duration_s or 0))
                return visit
        return None

    def _bind(self, started: "Occupation", row: "Row", utc_s: int) -> "Occupation":
        """The first row after the operator's START."""
        started.start_utc_s, started.meter_station, started.line = utc_s, row.station, row.line
        self._survey.rename(started, started.station)
        self._taken = started
        return started

    def _give_back(self) -> None:
        """The row that took the operator's name and height has turned out to open a dump."""
        if self._taken is not None:
            self._taken.instrument_height_mm = None
            self._survey.rename(self._taken, "")

    def _carry_on(self, latest: "Occupation", row: "Row", utc_s: int) -> "Occupation":
        survey = self._survey
        series = survey.journal.series
        after_s = utc_s - series.end_s
        value = row.untided_mgal_e4() + (row.tide_mgal_e4 or 0)
        if after_s > _MOVED_S and series.values and series.is_far(value):
            return self._begin(row, utc_s)  # the next station, with its name not changed
        if not latest.flags & CLOSED or after_s < 0:
            return latest
        stopped_at_s = survey.stopped_at_s
        if stopped_at_s is None and not latest.flags & BAD:
            latest.flags &= ~CLOSED  # it was only closed for silence
            survey.journal.write(latest)
            return latest
        if stopped_at_s and survey.time.uptime_s() - stopped_at_s < (row.duration_s or 0):
            return latest  # the reading was under way at STOP
        return self._begin(row, utc_s, latest if after_s <= _UNBROKEN_S else None)

    def _begin(self, row: "Row", utc_s: int, like: "Occupation | None" = None) -> "Occupation":
        """`like` is one that the meter has read on from without being moved."""
        return self._survey.begin(
            start_utc_s=utc_s,
            meter_station=row.station,
            line=row.line,
            station=like.station if like else row.station,
            flags=like.flags & NAMED if like else 0,
            instrument_height_mm=like.instrument_height_mm if like else None,
        )


def _same_place(occupation: "Occupation", row: "Row") -> bool:
    # A CG-3's line is in its header, which a restart can have lost.
    same_line = occupation.line == row.line or not (occupation.line and row.line)
    return occupation.meter_station == row.station and same_line
