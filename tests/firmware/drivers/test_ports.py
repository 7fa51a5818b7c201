import random

import pytest

from gravlog._simulator.meters.feed import Feed
from support.bench import bench, seen

DATA = bytes(range(256)) * 160
READ = """
    board.meter.set_baud({baud})
    time.sleep_ms({stall_ms})
    while True:
        seen.append(await board.meter.read())
"""


def received(tmp_path, data, sent_baud, baud, stall_ms=0):
    feed = Feed(0, [(0.1, data)], sent_baud)
    with bench(tmp_path, READ.format(baud=baud, stall_ms=stall_ms), feed) as simulator:
        simulator.finish_feed()
        return b"".join(seen(simulator)), simulator


def test_the_buffer_covers_a_boot(tmp_path):
    data, simulator = received(tmp_path, DATA, 115200, 115200, 2700)
    assert data == DATA
    assert simulator.feed_end_s == pytest.approx(0.1 + len(DATA) / 11520, abs=0.001)


def test_a_longer_stall_loses_bytes_and_the_place_is_marked(tmp_path):
    data = random.Random(1).randbytes(60_000)
    code = READ.format(baud=115200, stall_ms=3500)
    with bench(tmp_path, code, Feed(0, [(0.1, data)], 115200)) as simulator:
        simulator.finish_feed()
        parts = seen(simulator)
    gap = parts.index(b"")
    assert simulator.uart_lost_bytes and b"".join(parts[:gap]) == data[:32_000]
    after = b"".join(parts[gap:])
    assert len(after) > 15_000 and data.endswith(after)


@pytest.mark.parametrize(("baud", "garbage"), [(19200, b"\xe0"), (4800, b"\xfa")])
def test_the_wrong_rate_gives_what_a_uart_would(tmp_path, baud, garbage):
    # 0x10 is low for five bits, high for one, low for three, and then high.
    # At twice the rate its first five bits are a break, which gives no byte.
    assert received(tmp_path, b"\x10", 9600, baud)[0] == garbage


def test_a_break_gives_no_phantom_byte(tmp_path):
    assert received(tmp_path, b"\0", 600, 9600)[0] == b""


def test_bytes_sent_with_the_power_off_are_lost_and_no_others(tmp_path):
    feed = Feed(0, [(1, b"a"), (10, b"b"), (20, b"c")])
    with bench(tmp_path, READ.format(baud=9600, stall_ms=0), feed) as simulator:
        simulator.run(5)
        simulator.cut_power()
        simulator.run(10)
        simulator.power_on()
        simulator.finish_feed()
        assert seen(simulator) == [b"c"]


def test_usb_carries_every_byte_value_both_ways(tmp_path):
    code = """
    while True:
        await board.usb.write(await board.usb.read())
    """
    with bench(tmp_path, code) as simulator:
        simulator.usb_write(DATA[:1000])
        simulator.run(1)
        assert simulator.usb_read() == DATA[:1000]


def test_usb_gives_up_on_a_laptop_that_has_stopped_reading(tmp_path):
    code = """
    board.usb._sink.write = lambda data: seen.append(time.sleep_ms(500))
    await board.usb.write(bytes(6000))
    """
    with bench(tmp_path, code) as simulator:
        simulator.run(20)
        assert seen(simulator) == [None]
