import pytest

from gravcore.clocks import likeliest_error_s


@pytest.mark.parametrize(
    ("least_s", "within_s", "error_s"),
    [
        (None, None, None),
        (-3, 60, 0),  # a live reading
        (-400, None, 0),  # a dump at the station
        (-15_000, None, None),  # a dump in the evening, or a slow clock
        (-15_000, 16_000, None),
        (-21_700, 500, -21_600),
        (-21_700, 60_000, None),  # the dump before it was yesterday's
        (19_750, None, 19_800),
        (20_700, 60, 20_700),  # 5 h 45
        (300, 60, 300),
        (-460, 60, -460),
        (4_000, 60, 4_000),
    ],
)
def test_what_the_bounds_say(least_s, within_s, error_s):
    assert likeliest_error_s(least_s, within_s) == error_s
