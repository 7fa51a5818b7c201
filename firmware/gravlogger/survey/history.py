"""Closures against the day's visits."""

from gravcore.alarms import TARE, WRONG_STATION, alarm_bits
from gravcore.closure import Repeats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.closure import Closure
    from gravcore.records import Occupation
    from gravlogger.survey.occupations import Survey

_OF_CLOSURES = alarm_bits([TARE, WRONG_STATION])
_VISITS_AT_A_TIME = 6


class History:
    """The day is gone through once, and then only added to: the screen asks every second."""

    def __init__(self, survey: "Survey") -> None:
        self._survey = survey
        self._rules: object = None
        self._repeats = Repeats(0, False)
        self._key: object = None
        self._wanted: list[int] = []  # the numbers of the day's visits before the latest
        self._counted = 0  # how many of them are in `_repeats`
        self._closures: "dict[int, Closure | None]" = {}
        self._is_corrected = False

    @property
    def is_behind(self) -> bool:
        return self._counted < len(self._wanted)

    def closure(self, visit: "Occupation") -> "Closure | None":
        """Of the latest occupation, or of an earlier one of its day. None while it is behind."""
        journal = self._survey.journal
        if self.catch_up() or journal.occupation is None or visit.number < journal.first_comparable:
            return None
        if visit.number != journal.occupation.number:
            return self._closures.get(visit.number)
        return self._repeats.judge(visit)

    def corrected(self) -> None:
        """The operator has changed a visit, which may have been the cause of stored alarms."""
        self._is_corrected = True

    def catch_up(self) -> bool:
        """Count a few more visits in, so as to hold nothing up. True if more remain."""
        survey = self._survey
        visits = survey.journal.visits
        self._plan()
        for number in self._wanted[self._counted : self._counted + _VISITS_AT_A_TIME]:
            visit = visits.read(visits.slot_of(number))
            closure = self._closures[number] = self._repeats.count_in(visit)
            self._counted += 1
            is_mended = (visit.alarms or 0) & _OF_CLOSURES and not (closure and closure.alarm)
            if is_mended and self._is_corrected:
                visit.alarms = (visit.alarms or 0) & ~_OF_CLOSURES
                survey.amend(visit)
        self._is_corrected &= self.is_behind
        return self.is_behind

    def _plan(self) -> None:
        survey, journal = self._survey, self._survey.journal
        latest, visits, first = journal.occupation, journal.visits, journal.first_comparable
        if latest is None:
            return
        has_tide = not survey.is_aliod or survey.position() is not None
        limit = 10 * survey.settings["tare_limit_ugal"]
        rules = (limit, survey.has_dial_table, has_tide, first, journal.corrections)
        waits = latest.value_mgal_e4 is None  # and its time may be by another clock
        key = (rules, visits.changes, latest.number, waits)
        if key == self._key:
            return
        day = visits.last_day() if waits else visits.day(latest.start_utc_s)
        wanted = [number for number in day.numbers() if first <= number != latest.number]
        if rules != self._rules or wanted[: self._counted] != self._wanted[: self._counted]:
            self._repeats = Repeats(limit, survey.has_dial_table, has_tide)
            self._counted, self._closures = 0, {}
        self._rules, self._key, self._wanted = rules, key, wanted
