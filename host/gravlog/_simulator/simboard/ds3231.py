"""A DS3231 clock, as seen from its I2C registers. It counts in the 24-hour mode only."""

from simboard.world import world

from gravcore.dates import DAY_S, from_unix, to_unix

ADDRESS = 0x68

_STATUS = 0x0F
_STOPPED = 0x80
_YEAR_2000_US = 946684800 * 1000000


class Ds3231:
    """`offset_us` is its Unix time less the virtual time; None gives a chip with a new cell."""

    def __init__(self, offset_us: int | None) -> None:
        self._registers = bytearray(0x13)
        self._registers[0x0E] = 0x1C
        self._registers[_STATUS] = 0x88 if offset_us is None else 0x08
        self._offset_us = _YEAR_2000_US - world.now_us if offset_us is None else offset_us
        self._latched_s = -1

    def offset_us(self) -> int | None:
        """What the coin cell keeps over a power cut."""
        return None if self._registers[_STATUS] & _STOPPED else self._offset_us

    def read(self, register: int, buffer: bytearray) -> None:
        """The time is latched as a transfer starts."""
        self._latch()
        buffer[:] = (self._registers + self._registers)[register : register + len(buffer)]

    def write(self, register: int, data: bytes) -> None:
        """Writing the seconds starts a new second. The stop flag can be cleared, but not set."""
        self._latch()
        registers = self._registers
        for index, byte in enumerate(data):
            at = (register + index) % len(registers)
            registers[at] = byte & (registers[at] | 0x08) if at == _STATUS else byte
        if register < 7:
            second, minute, hour, _, day, month, year = [
                10 * (byte >> 4) + (byte & 15) for byte in registers[:7]
            ]
            unix_s = to_unix(2000 + year, month, day, 3600 * hour + 60 * minute + second)
            fraction_us = (world.now_us + self._offset_us) % 1000000 if register else 0
            self._offset_us = unix_s * 1000000 + fraction_us - world.now_us
            self._latched_s = -1

    def _latch(self) -> None:
        unix_s = (world.now_us + self._offset_us) // 1000000
        if unix_s != self._latched_s:
            year, month, day, hour, minute, second = from_unix(unix_s)
            fields = (second, minute, hour, (unix_s // DAY_S + 3) % 7 + 1, day, month, year % 100)
            self._registers[:7] = bytes([n // 10 << 4 | n % 10 for n in fields])
            self._latched_s = unix_s
