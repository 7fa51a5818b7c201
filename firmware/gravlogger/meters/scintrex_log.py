"""Log a CG-5's or CG-3's lines, whether they come as it reads or as a dump of its memory."""

from gravcore.cg3 import Cg3Parser
from gravcore.cg5 import Cg5Parser
from gravcore.records import Meter, MeterLine, Reading
from gravlogger.store.log import OK
from gravlogger.survey.scintrex_visits import ScintrexVisits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.scintrex import MeterHeader, Parser
    from gravlogger.survey.occupations import Survey

_DUMP_ROWS = 3  # so many rows without a pause are no live readings
_LINE_TO_LINE_S = 5  # a row takes 2 s at 600 baud


class Dump:
    """The rows that have come without a pause."""

    def __init__(self) -> None:
        self.new = self.known = self.unknown_bytes = 0
        self.is_stored = True
        self.began_at_s: int | None = None
        self.ended_at_s: int | None = None

    @property
    def is_dump(self) -> bool:
        return self.new + self.known >= _DUMP_ROWS


class ScintrexLog:
    def __init__(self, survey: "Survey") -> None:
        self._survey = survey
        self._parsers: "dict[str, Parser]" = {"cg5": Cg5Parser(), "cg3": Cg3Parser()}
        self._described: "tuple[MeterHeader, int] | None" = None
        self._line_at_s = 0
        self.burst = Dump()
        self.dump: Dump | None = None  # the latest burst that was one
        self.visits = ScintrexVisits(survey)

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
        if self.burst.began_at_s is None:
            self.burst.began_at_s = survey.time.uptime_s()
        utc_s = row.unix_s or now_s
        if survey.journal.rows.holds(line, utc_s - (row.header.gmt_diff_s or 0)):
            self.burst.known += 1
        else:
            self.burst.new += 1
            self._describe(row.header, baud)
            self.visits.add(row, Reading(utc_s=utc_s, row=line))
            self.burst.is_stored &= survey.store.state == OK
        if not self.burst.is_dump:
            survey.store.flush()
        elif self.dump is not self.burst:
            self.dump = self.burst
        return True

    def pause(self) -> None:
        """The meter has stopped sending."""
        self.burst.is_stored &= not self._survey.store.pending
        self.burst.ended_at_s = self._survey.time.uptime_s()
        burst, self.burst = self.burst, Dump()
        self.visits.end_burst(burst)
        self._survey.store.flush()

    def _describe(self, header: "MeterHeader", baud: int) -> None:
        if self._described != (header, baud) or self._survey.journal.meter.model != header.model:
            self._described = (header, baud)
            meter = Meter(model=header.model, name=header.meter, baud=baud)
            meter.latitude_deg_e7 = header.latitude_deg_e7
            meter.longitude_deg_e7 = header.longitude_deg_e7
            meter.utc_offset_s = None if header.gmt_diff_s is None else -header.gmt_diff_s
            self._survey.use_meter(meter)
