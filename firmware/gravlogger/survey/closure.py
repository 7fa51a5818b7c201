"""A repeat against the day's earlier visits: closure, drift, tares and wrong names.

Gravity is in units of 0.1 µGal throughout.
"""

from gravcore.decimals import divide
from gravcore.records import BAD, NAMED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.records import Occupation

AGREES = "agrees"
TARE = "tare"
WRONG_STATION = "wrong station"

_WRONG_STATION = 10000
_LOOKS_ALIKE = 1000
_UNKNOWN_DRIFT_PER_H = 500  # allowed for until a repeat has measured the drift
_DRIFT_CHANGE_PER_H = 50
_CLOSURE_NOISE = 50
_SHORTEST_FOR_DRIFT_S = 900
_FREE_AIR_E3_PER_MM = 3086


class Closure:
    """This visit less the previous one at the station. `misfit` is what drift does not explain."""

    def __init__(self, difference: int, interval_s: int, misfit: int, verdict: str) -> None:
        self.difference = difference
        self.interval_s = interval_s
        self.misfit = misfit
        self.verdict = verdict
        self.drift_per_h: int | None = None  # the day's so far
        self.look_alike = ""  # for a wrong station, one that reads like it


class _Mark:
    """What a later visit is compared with, in less memory than the whole record."""

    def __init__(self, visit: "Occupation") -> None:
        self.end_utc_s = visit.end_utc_s
        self.value = visit.value_mgal_e4 or 0
        self.error = visit.error_mgal_e4 or 0
        self.height_mm = visit.instrument_height_mm
        self.dial_e3 = visit.dial_e3 or 0
        self.station = visit.station
        self.line = visit.line


class Repeats:
    """The drift is Σ closures / Σ intervals, over the repeats that agreed.

    A misfit is a tare if it exceeds the limit, plus twice the visits' errors, plus what the drift
    itself is uncertain by. Without a dial table, a dial unit is a milligal to within a tenth.
    """

    def __init__(self, tare_limit: int, has_dial_table: bool) -> None:
        self._tare_limit = tare_limit
        self._has_dial_table = has_dial_table
        self._marks: list[_Mark] = []
        self._drift = self._drift_s = 0

    def count_in(self, visit: "Occupation") -> Closure | None:
        """Add the day's next visit. Its closure is None if it is the first to its station."""
        if visit.value_mgal_e4 is None or visit.flags & BAD:
            return None
        mark = _Mark(visit)
        closure = self._closure(mark, bool(visit.flags & NAMED))
        if closure and closure.verdict == WRONG_STATION:
            misfits = [(abs(self._compare(at, mark).misfit), at.station) for at in self._marks]
            closure.look_alike = min(misfits)[1] if min(misfits)[0] < _LOOKS_ALIKE else ""
            return closure
        if closure and closure.verdict == AGREES:
            self._drift += closure.difference
            self._drift_s += closure.interval_s
        if closure and self._drift_s >= _SHORTEST_FOR_DRIFT_S:
            closure.drift_per_h = divide(3600 * self._drift, self._drift_s)
        self._marks.append(mark)
        return closure

    def _closure(self, visit: _Mark, named: bool) -> Closure | None:
        for before in reversed(self._marks):
            if before.station == visit.station:
                closure = self._compare(before, visit)
                # Some surveys use the same station numbers on every line.
                if closure.verdict != WRONG_STATION or named or before.line == visit.line:
                    return closure
        return None

    def _compare(self, before: _Mark, visit: _Mark) -> Closure:
        interval_s = max(visit.end_utc_s - before.end_utc_s, 0)
        difference = visit.value - before.value
        if visit.height_mm is not None and before.height_mm is not None:
            raised_mm = visit.height_mm - before.height_mm
            difference += divide(raised_mm * _FREE_AIR_E3_PER_MM, 1000)
        misfit = difference
        doubt = _UNKNOWN_DRIFT_PER_H * interval_s // 3600
        if self._drift_s >= _SHORTEST_FOR_DRIFT_S:
            misfit -= divide(self._drift * interval_s, self._drift_s)
            doubt = _DRIFT_CHANGE_PER_H * interval_s // 3600
            doubt += _CLOSURE_NOISE * interval_s // self._drift_s
        if not self._has_dial_table:
            doubt += abs(visit.dial_e3 - before.dial_e3)
        noise = 2 * (visit.error + before.error)
        verdict = AGREES
        if abs(misfit) > _WRONG_STATION + doubt:
            verdict = WRONG_STATION
        elif self._tare_limit and abs(misfit) > self._tare_limit + doubt + noise:
            verdict = TARE
        return Closure(difference, interval_s, misfit, verdict)
