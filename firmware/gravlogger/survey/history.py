"""Closures against the day's visits."""

from gravcore.alarms import TARE, WRONG_STATION, alarm_bits
from gravcore.closure import Repeats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.closure import Closure
    from gravcore.records import Occupation
    from gravlogger.survey.occupations import Survey

_OF_CLOSURES = alarm_bits([TARE, WRONG_STATION])


class History:
    """The day is gone through once, and then only added to: the screen asks every second."""

    def __init__(self, survey: "Survey") -> None:
        self._survey = survey
        self._rules: object = None
        self._repeats = Repeats(0, False)
        self._counted: list[int] = []  # the numbers of the visits in `_repeats`
        self._closures: "dict[int, Closure | None]" = {}
        self._key: object = None
        self._closure: "Closure | None" = None

    def closure(self, visit: "Occupation") -> "Closure | None":
        """Of the latest occupation, or of an earlier one of its day."""
        latest = self._survey.journal.occupation
        if latest is None:
            return None
        self._catch_up(latest)
        if visit.number != latest.number:
            return self._closures.get(visit.number)
        if visit.number < self._survey.journal.first_comparable:
            return None
        return self._repeats.judge(visit)

    def _catch_up(self, latest: "Occupation") -> None:
        survey, visits = self._survey, self._survey.journal.visits
        has_tide = not survey.is_aliod or survey.position() is not None
        limit = 10 * survey.settings["tare_limit_ugal"]
        first = survey.journal.first_comparable
        rules = (limit, survey.has_dial_table, has_tide, first, survey.journal.corrections)
        key = (rules, visits.changes, latest.number)
        if key == self._key:
            return
        waits = latest.value_mgal_e4 is None  # and its time may be by another clock
        day = visits.last_day() if waits else visits.day(latest.start_utc_s)
        numbers = day.numbers()
        wanted = [number for number in numbers if number >= first and number != latest.number]
        if rules != self._rules or wanted[: len(self._counted)] != self._counted:
            self._repeats = Repeats(limit, survey.has_dial_table, has_tide)
            self._counted, self._closures = [], {}
        for number in wanted[len(self._counted) :]:
            self._closures[number] = self._repeats.count_in(day[numbers.index(number)])
        self._rules, self._key, self._counted = rules, key, wanted

    def withdraw_alarms(self) -> None:
        """After a correction, from the visits whose closures it has mended."""
        survey = self._survey
        for visit in survey.journal.visits.last_day():
            if (visit.alarms or 0) & _OF_CLOSURES:
                closure = self.closure(visit)
                if not (closure and closure.alarm):
                    visit.alarms = (visit.alarms or 0) & ~_OF_CLOSURES
                    survey.amend(visit)
