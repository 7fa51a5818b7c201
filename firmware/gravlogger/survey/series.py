"""The readings of one occupation, and their preliminary statistics."""

from gravcore.chauvenet import outliers
from gravcore.columns import pack_columns, unpack_columns
from gravcore.statistics import Running

# A static run is judged on its latest readings, so that memory and work stay bounded.
WINDOW = 60
_JUMP_MGAL_E4 = 3000  # more than a spring relaxes
_FEWEST_FOR_TREND = 5
# An Aliod's spring is still relaxing after the settling time. So only its latest readings tell of
# a trend, and Chauvenet takes its scatter as at least 10 µGal, or it would peel off the first ones.
_TREND_READINGS = {False: 20, True: 10}
_LEAST_SCATTER = {False: 10, True: 100}


class Summary:
    """Mean and standard error of the kept readings, or the latest reading while none is kept.

    The trend is 0 unless it is significant. It is tested at every reading, so the level is strict:
    3 + 14/(n − 3) standard errors is about Student's t for 1 in 1,000.
    """

    def __init__(self, series: "Series") -> None:
        kept = [at for at in range(series.settling, len(series.values)) if not series.outliers[at]]
        self.kept = series.earlier_kept + len(kept)
        self.rejected = series.earlier_rejected + sum(series.outliers)
        running = series.running(kept)
        self.value_mgal_e4 = running.mean() if kept else series.values[-1]
        self.error_mgal_e4 = running.error()
        self.trend_mgal_e4_per_h = 0
        if len(kept) >= _FEWEST_FOR_TREND:
            recent = series.running(kept[-_TREND_READINGS[series.is_aliod] :])
            slope, error = recent.slope_per_hour() or 0, recent.slope_error_per_hour() or 0
            if abs(slope) > 3 * error + 14 * error // (recent.count - 3):
                self.trend_mgal_e4_per_h = slope


class Series:
    """Tide-corrected values in units of 0.1 µGal; for an Aliod, without the dial's part."""

    def __init__(self) -> None:
        self.is_aliod = False
        self.start_s = self.end_s = 0
        self.earlier_kept = self.earlier_rejected = 0  # those that have left the window
        self.times_s: list[int] = []  # since start_s
        self.values: list[int] = []
        self.sds: list[int] = []
        self.outliers: list[bool] = []
        self.settling = 0  # how many of the first readings began before the meter had settled
        self._summary: Summary | None = None

    def add(self, utc_s: int, duration_s: int, value: int, sd: int, settle_s: int) -> None:
        if not self.values:
            self.start_s = utc_s
        self.end_s = max(self.end_s, utc_s + duration_s)
        if len(self.values) == WINDOW:
            self._drop_oldest()
        at = len(self.times_s)
        while at and self.times_s[at - 1] > utc_s - self.start_s:
            at -= 1
        self.times_s.insert(at, utc_s - self.start_s)
        self.values.insert(at, value)
        self.sds.insert(at, sd)
        self.judge(settle_s)

    def judge(self, settle_s: int) -> None:
        """Sort the readings into settling, kept and rejected (Chauvenet)."""
        self.settling = 0
        for time_s in self.times_s:
            if time_s >= settle_s:
                break
            self.settling += 1
        settled = outliers(self.values[self.settling :], _LEAST_SCATTER[self.is_aliod])
        self.outliers = [False] * self.settling + settled
        self._summary = None

    def _drop_oldest(self) -> None:
        if self.outliers[0]:
            self.earlier_rejected += 1
        elif not self.settling:
            self.earlier_kept += 1
        for column in (self.times_s, self.values, self.sds):
            column.pop(0)

    def summary(self) -> Summary | None:
        if self._summary is None and self.values:
            self._summary = Summary(self)
        return self._summary

    def running(self, indices: list[int]) -> Running:
        running = Running()
        for at in indices:
            running.add(self.values[at], self.sds[at], self.times_s[at])
        return running

    def is_far(self, value: int) -> bool:
        """Whether a value is too far from the median to be from the same place."""
        return abs(value - sorted(self.values)[len(self.values) // 2]) > _JUMP_MGAL_E4

    def has_jumped(self) -> bool:
        return len(self.values) > 4 and all(self.is_far(value) for value in self.values[-2:])

    def save(self) -> list[bytes]:
        totals = [self.start_s, self.end_s, self.earlier_kept, self.earlier_rejected]
        return [pack_columns([totals]), pack_columns([self.times_s, self.values, self.sds])]

    def restore(self, parts: list[bytes], settle_s: int) -> None:
        totals = unpack_columns(parts[0])[0]
        self.start_s, self.end_s, self.earlier_kept, self.earlier_rejected = totals
        self.times_s, self.values, self.sds = unpack_columns(parts[1])
        self.judge(settle_s)
