"""How the occupation stands: the figures and the state that the screen, buzzer and laptop share."""

from gravcore.records import BAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.meters.meter_input import MeterInput
    from gravlogger.settings import LoggerSettings
    from gravlogger.survey.history import History
    from gravlogger.survey.occupations import Survey

READY = "READY"
WAITING = "READ, THEN DUMP"
SETTLING = "SETTLING"
MEASURING = "MEASURING"
NO_TIME = "NO TIME"
CHECKING = "CHECKING"
DONE = "DONE"
STOPPED = "STOPPED"
MARKED_BAD = "MARKED BAD"

# Minimum time in seconds, and target error in µGal.
PRESETS = {"monitoring": (720, 3), "exploration": (300, 10)}

_ALIOD_SILENT_S = 10
_SCINTREX_SILENT_S = 180
_UNSET_BEFORE_S = 1009843200  # 2002: an unset clock counts from 2000, and no CG-5 is older
_LONGEST_NEEDED_S = 3600


def goal(settings: "LoggerSettings") -> tuple[int, int]:
    """The minimum time and the target error in force."""
    minimum_s, target_ugal = PRESETS[settings["preset"]]
    return settings["minimum_s"] or minimum_s, settings["target_ugal"] or target_ugal


class Status:
    """A snapshot. Making one changes nothing that is logged.

    `by_dump` if the readings come only when the operator dumps them. `needed_s` is how much longer
    the meter should read.
    """

    def __init__(self, survey: "Survey", meter: "MeterInput", history: "History") -> None:
        self.occupation = survey.result()
        self.series = survey.journal.series
        self.summary = self.series.summary()
        self.is_open = survey.open is not None
        self.is_aliod = survey.is_aliod
        live_rows = meter.scintrex.visits.live_rows
        self.by_dump = not (self.is_aliod or live_rows) and bool(
            meter.scintrex.dump or not self.summary
        )
        self.minimum_s, self.target_ugal = goal(survey.settings)
        self.span_s = self.series.end_s - self.series.start_s
        self.value_mgal_e4 = self.occupation.value_mgal_e4 if self.occupation else None
        self.error_mgal_e4 = self.summary.error_mgal_e4 if self.summary else None
        limit = 10 * survey.settings["trend_limit_ugal_per_h"]
        trend = self.summary.trend_mgal_e4_per_h if self.summary else 0
        self.trend_mgal_e4_per_h = trend if limit and abs(trend) > limit else 0
        self.has_time = survey.time.is_set or not (
            self.is_aliod or 0 < self.series.start_s < _UNSET_BEFORE_S
        )
        self.state = self._state()
        self.needed_s = self._needed_s(survey.settings["settle_s"])
        self._time(survey, meter, self.is_aliod or live_rows > 1)
        self.closure = history.closure(self.occupation) if self.occupation else None
        if self.state == DONE and history.is_behind:
            self.state = CHECKING
        sample = meter.aliod.last_sample
        if self.summary is None and sample and self.is_aliod and not self.is_silent:
            dial_e3 = self.occupation.dial_e3 if self.occupation else None
            self.value_mgal_e4 = sample.gravity_mgal_e4 + survey.dial_part(dial_e3)
            self.value_mgal_e4 += survey.tide(survey.time.utc_s()) or 0

    def _state(self) -> str:
        if self.occupation is None:
            return READY
        if self.occupation.flags & BAD:
            return MARKED_BAD
        if not self.is_open:
            return STOPPED
        if self.summary is None:
            return WAITING if self.by_dump else SETTLING
        if not self.summary.kept:
            return SETTLING
        if self.span_s < self.minimum_s:
            # An Aliod's spring can take ten minutes to relax: until then a trend is no fault.
            return SETTLING if self.is_aliod and self.trend_mgal_e4_per_h else MEASURING
        if self.error_mgal_e4 is None or self.error_mgal_e4 > 10 * self.target_ugal:
            return MEASURING
        return DONE if self.has_time else NO_TIME

    def _needed_s(self, settle_s: int) -> int:
        """The standard error falls as the root of the number of readings."""
        summary, times_s = self.summary, self.series.times_s
        if summary is None:
            return max(self.minimum_s, settle_s)
        cycle_s = (self.span_s - times_s[0]) // len(times_s)
        kept = max(summary.kept, 0)
        if self.error_mgal_e4 is None:
            more_s = max(settle_s - self.span_s, 0) + (2 - kept) * cycle_s
        else:
            target = 10 * self.target_ugal
            more_s = (-(-kept * self.error_mgal_e4**2 // target**2) - kept) * cycle_s
        return min(
            max(self.minimum_s - self.span_s, more_s, 0), max(self.minimum_s, _LONGEST_NEEDED_S)
        )

    def _time(self, survey: "Survey", meter: "MeterInput", streams: bool) -> None:
        now_s = survey.time.uptime_s()
        row = meter.scintrex.visits.last_row
        patience_s = max(_SCINTREX_SILENT_S, 2 * (row.duration_s or 0) + 30 if row else 0)
        heard_at_s = meter.line_at_s or 0
        if self.is_aliod:
            patience_s = _ALIOD_SILENT_S
        elif self.is_open:
            heard_at_s = max(heard_at_s, survey.active_at_s)
        self.silent_s = now_s - heard_at_s
        self.is_quiet = self.silent_s > patience_s
        self.is_silent = self.is_quiet and streams  # which is a fault only in a meter that streams
        self.elapsed_s = self.span_s
        if self.is_open and not (self.summary and (self.is_quiet or self.by_dump)):
            self.elapsed_s += now_s - survey.active_at_s
