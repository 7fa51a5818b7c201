"""The tide for the screen, by Longman's formulas."""

from gravcore.decimals import divide
from gravcore.longman import tide_mgal_e4

_STEP_S = 600  # a straight line over this is within 0.2 µGal


class Tides:
    """Interpolated, since the formulas take longer than a dump allows for a row."""

    def __init__(self) -> None:
        self._key: object = None
        self._step = -2
        self._ends = (0, 0)

    def at(self, utc_s: int, position: tuple[int, int, int]) -> int:
        step, into_s = divmod(utc_s, _STEP_S)
        key = (position[0] >> 16, position[1] >> 16)  # within 700 m it is the same
        if (key, step) != (self._key, self._step):
            follows = (key, step) == (self._key, self._step + 1)
            first = self._ends[1] if follows else tide_mgal_e4(step * _STEP_S, *position)
            self._ends = (first, tide_mgal_e4((step + 1) * _STEP_S, *position))
            self._key, self._step = key, step
        return self._ends[0] + divide((self._ends[1] - self._ends[0]) * into_s, _STEP_S)
