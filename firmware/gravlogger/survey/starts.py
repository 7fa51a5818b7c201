"""Which of a Scintrex's visits each of the operator's STARTs was meant for.

A START is timed by the logger and a visit by the meter, whose clock may be hours off.
"""

from gravcore.records import CLOSED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.records import Occupation

_AFTERWARDS_S = 300  # a later START is for the next station
_STOP_SLACK_S = 60


def _apart_s(start: "Occupation", span: tuple[int, int], ahead_s: int) -> int:
    """The time between a START and a visit. One pressed after the readings counts double."""
    pressed_s = start.start_utc_s + ahead_s
    return max(span[0] - pressed_s, 2 * (pressed_s - span[1]), 0)


def pair_up(
    starts: "list[Occupation]", spans: list[tuple[int, int]], ahead_s: int
) -> "dict[int, Occupation]":
    """The START for each visit that has one, by its index in `spans`. A later START wins."""
    pairs = {}
    for start in starts:
        gap_s, index = min([(_apart_s(start, span, ahead_s), at) for at, span in enumerate(spans)])
        begins_s = spans[index][0] - ahead_s
        cancelled = start.flags & CLOSED and start.end_utc_s + _STOP_SLACK_S < begins_s
        if not cancelled and (gap_s <= 2 * _AFTERWARDS_S or begins_s > start.start_utc_s):
            pairs[index] = start
    return pairs
