"""How the occupation stands: the figures and the state that the screen, buzzer and laptop share."""

from gravcore.records import BAD
from gravlogger.survey.closure import Repeats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.records import Occupation
    from gravlogger.meters.meter_input import MeterInput
    from gravlogger.settings import LoggerSettings
    from gravlogger.survey.closure import Closure
    from gravlogger.survey.occupations import Survey

READY = "READY"
SETTLING = "SETTLING"
MEASURING = "MEASURING"
DONE = "DONE"
STOPPED = "STOPPED"
MARKED_BAD = "MARKED BAD"

# Minimum time in seconds, and target error in µGal.
PRESETS = {"monitoring": (720, 3), "exploration": (300, 10)}

_ALIOD_SILENT_S = 10
_SCINTREX_SILENT_S = 180


def goal(settings: "LoggerSettings") -> tuple[int, int]:
    """The minimum time and the target error in force."""
    minimum_s, target_ugal = PRESETS[settings["preset"]]
    return settings["minimum_s"] or minimum_s, settings["target_ugal"] or target_ugal


class History:
    """Closures against the day's visits. The last is kept: the screen asks every second."""

    def __init__(self, survey: "Survey") -> None:
        self._survey = survey
        self._key: object = None
        self._closure: "Closure | None" = None

    def new_day(self) -> Repeats:
        return Repeats(10 * self._survey.settings["tare_limit_ugal"], self._survey.has_dial_table)

    def closure(self, occupation: "Occupation") -> "Closure | None":
        survey, visits = self._survey, self._survey.journal.visits
        rules = (survey.settings["tare_limit_ugal"], survey.has_dial_table)
        key = (occupation.payload(), visits.changes, rules)
        if key != self._key:
            repeats = self.new_day()
            for visit in visits.day(occupation.start_utc_s):
                if visit.number != occupation.number:
                    repeats.count_in(visit)
            self._key, self._closure = key, repeats.count_in(occupation)
        return self._closure


class Status:
    """A snapshot. Making one changes nothing that is logged."""

    def __init__(self, survey: "Survey", meter: "MeterInput", history: History) -> None:
        self.occupation = survey.result()
        self.series = survey.journal.series
        self.summary = self.series.summary()
        self.is_open = survey.open is not None
        self.minimum_s, self.target_ugal = goal(survey.settings)
        self.span_s = self.series.end_s - self.series.start_s
        self.value_mgal_e4 = self.occupation.value_mgal_e4 if self.occupation else None
        self.error_mgal_e4 = self.summary.error_mgal_e4 if self.summary else None
        limit = 10 * survey.settings["trend_limit_ugal_per_h"]
        trend = self.summary.trend_mgal_e4_per_h if self.summary else 0
        self.trend_mgal_e4_per_h = trend if limit and abs(trend) > limit else 0
        self.state = self._state(survey)
        self._time(survey, meter)
        self.closure = history.closure(self.occupation) if self.occupation else None
        sample = meter.aliod.last_sample
        if self.summary is None and sample and survey.is_aliod and not self.is_silent:
            dial_e3 = self.occupation.dial_e3 if self.occupation else None
            self.value_mgal_e4 = sample.gravity_mgal_e4 + survey.dial_part(dial_e3)
            self.value_mgal_e4 += survey.tide(survey.time.utc_s()) or 0

    def _state(self, survey: "Survey") -> str:
        if self.occupation is None:
            return READY
        if self.occupation.flags & BAD:
            return MARKED_BAD
        if not self.is_open:
            return STOPPED
        if self.summary is None or not self.summary.kept:
            return SETTLING
        if self.span_s < self.minimum_s:
            # An Aliod's spring can take ten minutes to relax: until then a trend is no fault.
            return SETTLING if survey.is_aliod and self.trend_mgal_e4_per_h else MEASURING
        precise = self.error_mgal_e4 is not None and self.error_mgal_e4 <= 10 * self.target_ugal
        return DONE if precise else MEASURING

    def _time(self, survey: "Survey", meter: "MeterInput") -> None:
        now_s = survey.time.uptime_s()
        row = meter.scintrex.last_row
        patience_s = max(_SCINTREX_SILENT_S, 2 * (row.duration_s or 0) + 30 if row else 0)
        heard_at_s = meter.line_at_s or 0
        if survey.is_aliod:
            patience_s = _ALIOD_SILENT_S
        elif self.is_open:
            heard_at_s = max(heard_at_s, survey.active_at_s)
        self.silent_s = now_s - heard_at_s
        self.is_silent = self.silent_s > patience_s
        self.elapsed_s = self.span_s
        if self.is_open and not (self.is_silent and self.summary):
            self.elapsed_s += now_s - survey.active_at_s
