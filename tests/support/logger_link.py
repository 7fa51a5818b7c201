"""A simulated logger at the end of a cable that can be noisy, or pulled."""

import ast
import itertools
import random
from pathlib import Path

import serial

from gravcore.records import Reading
from gravlog._formats.glog.records import entries
from gravlog._logger import link
from gravlog._simulator.simulator import Simulator

STORAGE_MAIN = Path(__file__).with_name("storage_main.py")
_SEQUENCE = itertools.count()
PORT = "simulated"


class Bench(Simulator):
    """The store and the USB server on a small chip. See storage_main.py."""

    def __init__(self, flash, flash_kb=1024, **options):
        super().__init__(flash, main=STORAGE_MAIN, flash_kb=flash_kb, **options)

    def power_on(self, cause="power"):
        super().power_on(cause)
        self.run(5)

    def restart(self):
        self.cut_power()
        self.power_on()

    def ask(self, expression):
        """The value of an expression among the names in storage_main.py."""
        self.usb_read()
        self.usb_write(link.request_line(next(_SEQUENCE), {"do": "evaluate"}, expression.encode()))
        line = b""
        while not line[1:].endswith(b"\n"):
            if not self.running:
                return None
            self.run(1)
            line += self.usb_read()
        reply = link.parse_line(line.strip())
        assert reply.json == b"{}", reply.json
        text = reply.data.decode()
        try:
            return ast.literal_eval(text)
        except (ValueError, SyntaxError):
            return text


class Cable:
    """Stands in for a serial port, and for the passing of time while the laptop waits on it.

    Each byte, in either direction, is dropped, flipped or repeated with probability `noise`.
    """

    def __init__(self, simulator, noise=0.0, seed=0, pulled_after=None):
        self.simulator = simulator
        self.noise = noise
        self.pulled_after = pulled_after
        self.received = self.faults = 0
        self._random = random.Random(seed)

    def plug_in(self, monkeypatch):
        monkeypatch.setattr(link, "open_port", lambda name: self)
        monkeypatch.setattr(link, "time", self)
        return self

    def __enter__(self):
        self.simulator.usb_read()
        return self

    def __exit__(self, *error):
        pass

    def monotonic(self):
        return self.simulator.elapsed_s

    def time(self):
        return self.simulator.unix_s

    def sleep(self, seconds):
        self.simulator.run(max(seconds, 0.02))

    def write(self, data):
        self.simulator.usb_write(self._spoil(data))

    def read(self, size):
        data = self.simulator.usb_read()
        self.received += len(data)
        if self.pulled_after is not None and self.received > self.pulled_after:
            raise serial.SerialException("device disconnected")
        return self._spoil(data)

    def _spoil(self, data):
        if not self.noise:
            return data
        spoilt = bytearray(data)
        at = int(self._random.expovariate(self.noise))
        while at < len(spoilt):
            byte, run = spoilt[at], self._random.choice((1, 1, 8, 64))
            spoilt[at : at + 1] = self._random.choice(
                (b"", [byte ^ 1 << self._random.randrange(8)], spoilt[max(at - run, 0) : at + 1])
            )
            self.faults += 1
            at += run + 1 + int(self._random.expovariate(self.noise))
        return bytes(spoilt)


def numbers(path):
    """The numbers of the readings in a log that storage_main.py made."""
    found = [entry.record for entry in entries(path.read_bytes(), path)]
    return [record.gravity_mgal_e4 for record in found if isinstance(record, Reading)]


def damage(image, marker, at=0):
    """Flip a bit in every copy of `marker` on a flash image. The board must be off."""
    data = image.read_bytes()
    assert marker in data
    spoilt = bytearray(marker)
    spoilt[at] ^= 0x10
    image.write_bytes(data.replace(marker, bytes(spoilt)))
