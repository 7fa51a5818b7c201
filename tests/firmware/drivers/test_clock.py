from calendar import timegm

import pytest

from gravlog._simulator.meters.feed import Feed
from support.bench import bench, outcome, seen

LEAP_DAY = timegm((2028, 2, 29, 23, 59, 58))  # a Tuesday


def test_setting_writes_the_registers_in_bcd_and_clears_the_stop_flag(tmp_path):
    code = f"""
    seen.extend([board.clock.now(), board.clock.answers()])
    board.clock.set({LEAP_DAY})
    seen.extend([board.clock.now(), bytes(board.clock._registers).hex()])
    await asyncio.sleep(3)
    seen.extend([board.clock.now(), bytes(board.clock._registers[:7]).hex()])
    """
    assert outcome(tmp_path, code, clock_set=False) == [
        *(None, True),
        *(LEAP_DAY, "58592302290228" + "00" * 7 + "1c00"),
        *(LEAP_DAY + 3, "01000003010328"),
    ]


@pytest.mark.parametrize(
    ("hours", "expected"), [(0x52, 0), (0x72, 12), (0x71, 23), (0x24, None), (0x0A, None)]
)
def test_the_twelve_hour_mode_and_impossible_times(tmp_path, hours, expected):
    code = f"""
    board.clock.now()
    sys.modules["machine"].wiring.clock._registers[2] = {hours}
    now = board.clock.now()
    seen.append(now and now // 3600 % 24)
    """
    assert outcome(tmp_path, code, feed=Feed(LEAP_DAY)) == [expected]


def test_it_keeps_time_with_the_power_off(tmp_path):
    code = f"""
    if board.clock.now() is None:
        board.clock.set({LEAP_DAY} + 40)
    seen.append(board.clock.now())
    """
    with bench(tmp_path, code, Feed(LEAP_DAY), clock_set=False) as simulator:
        assert simulator.clock_error_s is None
        simulator.run(1)
        simulator.cut_power()
        simulator.run(999)
        simulator.power_on()
        simulator.run(1)
        assert seen(simulator) == [LEAP_DAY + 1040]
        assert simulator.clock_error_s == pytest.approx(39.95, abs=0.02)


def test_no_chip(tmp_path):
    code = "seen.extend([board.clock.now(), board.clock.answers()])"
    assert outcome(tmp_path, code, absent=["clock"]) == [None, False]
