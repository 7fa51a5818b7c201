import ast

import pytest

from gravlog._simulator.meters.feed import Feed
from gravlog._simulator.simulator import Simulator

RESULTS = "sys.modules['gravlogger.selftest'].results"


def start(simulator, wait_s=7):
    simulator.cut_power()
    simulator.hold("back")
    simulator.power_on()
    simulator.run(2)
    simulator.hold("back", False)
    simulator.run(wait_s)
    return ast.literal_eval(simulator.evaluate(RESULTS))


def test_a_sound_new_board_passes_and_goes_on_to_log(tmp_path):
    with Simulator(tmp_path / "flash", Feed(1_800_000_000), flash_kb=1024) as simulator:
        simulator.set_loopback(True)
        start(simulator)
        for button in ("up", "ok", "back", "down"):
            simulator.press(button)
        assert ast.literal_eval(simulator.evaluate(RESULTS)) == {
            "Flash": (True, "1.0 MB, written and read"),
            "Clock": (True, "2027-01-15 08:00 UTC"),
            "RS-232": (True, "600 to 57600 baud"),
            "Battery": (True, "4.20 V"),
            "GNSS": (False, "none heard (optional)"),
            "Buttons": (True, ""),
        }
        assert len(simulator.beeps) == 4
        assert set((tmp_path / "flash").read_bytes()) == {0xFF}
        simulator.press("ok", long=True)
        simulator.run(5)
        assert b"littlefs" in (tmp_path / "flash").read_bytes()
        assert start(simulator)["Flash"][0]


def test_each_fault_is_named(tmp_path):
    with Simulator(tmp_path / "flash", flash_kb=64, absent=("flash", "clock")) as simulator:
        simulator.set_battery(4500, usb=True)
        assert start(simulator) == {
            "Flash": (False, "no answer"),
            "Clock": (False, "no answer"),
            "RS-232": (False, "join pins 2 and 3"),
            "Battery": (False, "on USB: unplug it"),
            "GNSS": (False, "none heard (optional)"),
            "Buttons": (False, "press BACK DOWN UP OK"),
        }


def test_a_chip_that_will_not_mount_is_left_alone(tmp_path):
    damaged = bytes(range(256)) * 256
    (tmp_path / "flash").write_bytes(damaged)
    with Simulator(tmp_path / "flash", clock_set=False) as simulator:
        results = start(simulator)
    assert results["Flash"] == (False, "cannot mount or write")
    assert results["Clock"] == (False, "not set")
    assert (tmp_path / "flash").read_bytes() == damaged


def test_buttons_that_wait_to_be_pressed_have_not_failed(tmp_path):
    with Simulator(tmp_path / "flash", flash_kb=64) as simulator:
        start(simulator)
        screen = simulator.screen_now()
    failed = [screen.is_black(89, 42 + 28 * row) for row in range(6)]
    assert failed == [False, False, True, False, False, False]  # the loopback plug is missing


@pytest.mark.parametrize(
    ("sent", "result"),
    [
        (b"$GPGGA,120000.00,,,,,0,00,99.99,,,,,,*65\r\n", (True, "4800 baud, no fix")),
        (b"\xb5b\x01\x07 binary\n", (False, "no RMC or GGA")),
    ],
)
def test_a_receiver_is_found_at_its_own_rate(tmp_path, sent, result):
    receiver = Feed(0, [(second, sent) for second in range(40)], baud=4800)
    with Simulator(tmp_path / "flash", flash_kb=64, receiver=receiver) as simulator:
        assert start(simulator, 30)["GNSS"] == result
