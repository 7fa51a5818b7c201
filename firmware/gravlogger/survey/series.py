"""The readings of one occupation, and their preliminary statistics."""

from gravcore.chauvenet import outliers
from gravcore.columns import pack_columns, unpack_columns
from gravcore.statistics import Running

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravcore.records import Reading

# A static run is judged on its latest readings, so that memory and work stay bounded.
WINDOW = 60
_FAR_MGAL_E4 = 3000  # more than a spring relaxes
_SMALLEST_JUMP_MGAL_E4 = 200
_JUMP_IN_CHANGES = 7  # times the median change from one reading to the next: about 6.7 SD
_FEWEST_FOR_TREND = 5
# An Aliod's spring is still relaxing after the settling time. So only its latest readings tell of
# a trend, and Chauvenet takes its scatter as at least 10 µGal, or it would peel off the first ones.
_TREND_READINGS = {False: 20, True: 10}
_LEAST_SCATTER = {False: 10, True: 100}


class Summary:
    """Mean and standard error of the kept readings, or the latest reading while none is kept.

    The trend is 0 unless it is significant. It is tested at every reading, so the level is strict:
    3 + 14/(n − 3) standard errors is about Student's t for 1 in 1,000. A jump is no trend.
    """

    def __init__(self, series: "Series") -> None:
        values = series.values
        self.settling = series.settling()  # how many of the first began before the meter settled
        settled = outliers(values[self.settling :], _LEAST_SCATTER[series.is_aliod])
        self.outliers = [False] * self.settling + settled
        kept = [at for at in range(self.settling, len(values)) if not self.outliers[at]]
        self.kept = series.earlier_kept + len(kept)
        self.rejected = series.earlier_rejected + sum(settled)
        running = series.running(kept)
        self.value_mgal_e4 = running.mean() if kept else values[-1]
        self.error_mgal_e4 = running.error()
        self.jump_mgal_e4 = _jump(values, self.settling)
        self.trend_mgal_e4_per_h = 0
        if len(kept) >= _FEWEST_FOR_TREND and not self.jump_mgal_e4:
            recent = series.running(kept[-_TREND_READINGS[series.is_aliod] :])
            slope, error = recent.slope_per_hour() or 0, recent.slope_error_per_hour() or 0
            if abs(slope) > 3 * error + 14 * error // (recent.count - 3):
                self.trend_mgal_e4_per_h = slope


def _jump(values: list[int], settling: int) -> int:
    """The size of a step that has lasted two readings and has not gone back, or 0.

    One reading may straddle it. A spring that relaxes has no level stretch before its change.
    """
    if len(values) < 5:
        return 0
    changes = [abs(values[at] - values[at - 1]) for at in range(1, len(values))]
    least = max(_SMALLEST_JUMP_MGAL_E4, _JUMP_IN_CHANGES * sorted(changes)[(len(changes) - 1) // 2])
    undone: list[int] = []  # the starts of spikes, whose ends are no jumps either
    for at in range(2, len(values) - 2):
        size = values[at + 1] - values[at - 1]
        if abs(size) < least or 3 * max(changes[at - 2], changes[at + 1]) > abs(size):
            continue
        before, after = values[max(min(settling, at - 2), 0) : at], values[at + 1 :]
        step = _median(after) - _median(before)
        lasts = 2 * abs(values[-1] - values[at + 1]) < abs(size)
        if not lasts:
            undone.append(size)
        elif 2 * abs(step - size) < abs(size) <= 2 * min([abs(size + up) for up in undone + [0]]):
            return _median(after[:5]) - _median(before[-5:])
    return 0


def _median(values: list[int]) -> int:
    return sorted(values)[len(values) // 2]


class Series:
    """Tide-corrected values in units of 0.1 µGal; for an Aliod, without the dial's part.

    Adding a reading is cheap, as a dump needs. They are judged when the summary is asked for.
    """

    def __init__(self, settle_s: int) -> None:
        self.is_aliod = False
        self.start_s = self.end_s = 0
        self.earlier_kept = self.earlier_rejected = 0  # those that have left the window
        self.lacks_tide = False
        self.times_s: list[int] = []  # since start_s
        self.values: list[int] = []
        self.sds: list[int] = []
        self.tides: list[int] = []
        self.spikes: list[int] = []  # by how much despiking moves each
        self._settle_s = settle_s
        self._rejected_s: list[int] = []  # the times of the outliers, when last judged
        self._summary: Summary | None = None

    def _columns(self) -> list[list[int]]:
        return [self.times_s, self.values, self.sds, self.tides, self.spikes]

    def add(self, reading: "Reading") -> None:
        if not self.values:
            self.start_s = reading.utc_s
        time_s = reading.utc_s - self.start_s
        if time_s in self.times_s:
            return  # from a dump after an erase
        self.is_aliod = not reading.row
        self.end_s = max(self.end_s, reading.utc_s + reading.duration_s)
        self.lacks_tide |= reading.tide_mgal_e4 is None
        if len(self.values) == WINDOW:
            self._drop_oldest()
        at = len(self.times_s)
        while at and self.times_s[at - 1] > time_s:
            at -= 1
        tide, spike = reading.tide_mgal_e4 or 0, reading.spike_mgal_e4 or 0
        # A meter that has rejected samples may have taken the spike out itself.
        value = (reading.gravity_mgal_e4 or 0) + tide + (0 if reading.rejected else spike)
        row = (time_s, value, reading.sd_mgal_e4 or 0, tide, spike)
        for column, cell in zip(self._columns(), row):
            column.insert(at, cell)
        self._summary = None

    def _drop_oldest(self) -> None:
        if self.times_s[0] in self._rejected_s:
            self.earlier_rejected += 1
        elif self.times_s[0] >= self._settle_s:
            self.earlier_kept += 1
        for column in self._columns():
            column.pop(0)

    def end_at(self, end_s: int) -> None:
        """Let go of the readings from then on, which were of another place."""
        count = len([time_s for time_s in self.times_s if self.start_s + time_s < end_s])
        for column in self._columns():
            del column[count:]
        self.end_s, self._summary = min(self.end_s, end_s), None

    def use_settling_time(self, settle_s: int) -> None:
        self._settle_s, self._summary = settle_s, None

    def use_tide(self, tide_at: "Callable[[int], int]") -> None:
        """Correct every reading anew, now that the time or the place is better known."""
        for at, time_s in enumerate(self.times_s):
            tide = tide_at(self.start_s + time_s)
            self.values[at] += tide - self.tides[at]
            self.tides[at] = tide
        self.lacks_tide, self._summary = False, None

    def settling(self) -> int:
        return len([time_s for time_s in self.times_s if time_s < self._settle_s])

    def summary(self) -> Summary | None:
        if self._summary is None and self.values:
            self._summary = Summary(self)
            self._rejected_s = [t for t, out in zip(self.times_s, self._summary.outliers) if out]
        return self._summary

    def is_outlier(self, utc_s: int) -> bool:
        self.summary()
        return utc_s - self.start_s in self._rejected_s

    def running(self, indices: list[int]) -> Running:
        running = Running()
        for at in indices:
            running.add(self.values[at], self.sds[at], self.times_s[at])
        return running

    def is_far(self, value: int) -> bool:
        """Whether a value is too far from the median to be from the same place."""
        return abs(value - _median(self.values)) > _FAR_MGAL_E4

    def save(self) -> list[bytes]:
        totals = [self.start_s, self.end_s, self.earlier_kept, self.earlier_rejected]
        totals += [int(self.is_aliod), int(self.lacks_tide)]
        return [pack_columns([totals]), pack_columns(self._columns())]

    def restore(self, parts: list[bytes]) -> None:
        totals = unpack_columns(parts[0])[0]
        self.start_s, self.end_s, self.earlier_kept, self.earlier_rejected = totals[:4]
        self.is_aliod, self.lacks_tide = bool(totals[4]), bool(totals[5])
        self.times_s, self.values, self.sds, self.tides, self.spikes = unpack_columns(parts[1])
        self._summary = None
