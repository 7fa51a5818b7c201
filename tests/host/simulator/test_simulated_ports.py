"""The simulated UARTs and ticks, against what the RP2350's port of MicroPython does."""

from gravlog._simulator.meters.feed import Feed
from support.bench import bench, outcome, seen

PORT = """
    import machine, time
    port = machine.UART({}, tx=machine.Pin({}), rx=machine.Pin({}))
    port.init(baudrate=9600, rxbuf=100)
"""


def after_sending(tmp_path, code, data, baud):
    with bench(tmp_path, PORT.format(0, 0, 1) + "    time.sleep(3)\n" + code) as simulator:
        simulator.run(1)
        simulator.send_meter(data, baud)
        simulator.run(4)
        return seen(simulator)


def test_a_break_gives_a_phantom_byte_unless_any_is_asked_first(tmp_path):
    reads = "    seen.extend([port.read(0), port.read(1), port.read(1)])"
    assert after_sending(tmp_path, reads, b"\0", 1200) == [b"", b"\xff", None]
    asks = "    seen.extend([port.any(), port.read(1)])"
    assert after_sending(tmp_path, asks, b"\0", 1200) == [0, None]


def test_a_full_buffer_keeps_the_oldest_bytes_and_a_fifo_of_32(tmp_path):
    code = "    seen.extend([port.any(), port.read(100), port.read(port.any())])"
    data = bytes(range(200))
    assert after_sending(tmp_path, code, data, 9600) == [100, data[:100], data[100:132]]


def test_the_receiver_has_a_port_of_its_own(tmp_path):
    code = "    time.sleep(9)\n    seen.append(port.read(port.any()))"
    receiver = Feed(1_780_000_000, [(2, b"$GP"), (3, b"RMC")])
    with bench(tmp_path, PORT.format(1, 22, 21) + code, receiver=receiver) as simulator:
        simulator.run(5)
        simulator.send_receiver(b",")
        simulator.run(6)
        assert seen(simulator) == [b"$GPRMC,"]


def test_ticks_do_not_wrap_at_30_bits(tmp_path):
    code = """
    import time
    now = time.ticks_ms()
    seen.append(time.ticks_diff(time.ticks_add(now, 1 << 62), now))
    """
    assert outcome(tmp_path, code, 2) == [1 << 62]
