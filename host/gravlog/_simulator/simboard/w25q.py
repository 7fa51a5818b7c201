"""A Winbond W25Q serial flash, as seen from its SPI pins.

Like the chip, it ignores instructions while busy and writes without a write enable, wraps a
program round within its page, and can only clear bits without an erase.
"""

from random import getrandbits

from simboard.world import world

_PAGE = 256
_SECTOR = 4096
_ERASED_PAGE = b"\xff" * _PAGE


class W25Q:
    """`memory` is the host's image file, mapped: what is written there survives a power cut."""

    def __init__(self, memory: bytearray) -> None:
        self._memory = memoryview(memory)
        self._size = len(memory)
        self.bus_hz = 0
        self._selected = False
        self._message = b""
        self._read_bytes = 0
        self._write_enabled = False
        self._busy_until_us = 0
        self.operations = 0
        self._cut_at = -1
        self._torn = False

    def cut_power_at(self, count: int, torn: bool) -> None:
        """Lose power during the count-th program or erase from now."""
        self._cut_at, self._torn = self.operations + count, torn

    def select(self, level: int) -> None:
        """/CS. A write starts when it rises."""
        message = self._message
        self._selected, self._message, self._read_bytes = not level, b"", 0
        if not level or not message or world.now_us < self._busy_until_us:
            return
        instruction = message[0]
        if instruction == 0x06:
            self._write_enabled = True
        elif instruction == 0x02 and self._write_enabled and len(message) > 4:
            self._program(self._address(message), message[4:])
        elif instruction == 0x20 and self._write_enabled and len(message) == 4:
            self._erase(self._address(message) & -_SECTOR)

    def receive(self, data: bytes) -> None:
        """Bytes on DI."""
        if self._selected:
            self._message += data

    def answer(self, buffer: bytearray) -> None:
        """Bytes on DO, which is pulled high while the chip says nothing."""
        message, count = self._message, len(buffer)
        instruction = message[0] if message else None
        busy = world.now_us < self._busy_until_us
        if instruction == 0x05:
            for index in range(count):
                buffer[index] = 3 if busy else 2 * self._write_enabled
        elif instruction == 0x03 and len(message) == 4 and not busy:
            start = self._address(message) + self._read_bytes
            buffer[:] = self._memory[start : start + count]
            self._read_bytes += count
        elif instruction == 0x9F and not busy:
            buffer[:] = bytes((0xEF, 0x40, len(bin(self._size)) - 3))[:count]
        else:
            buffer[:] = b"\xff" * count

    def _address(self, message: bytes) -> int:
        return (message[1] << 16 | message[2] << 8 | message[3]) % self._size

    def _program(self, address: int, data: bytes) -> None:
        cut = self._begin(400, 3000)
        memory, end = self._memory, address + len(data)
        fits = address % _PAGE + len(data) <= _PAGE
        if fits and not cut and _ERASED_PAGE.startswith(bytes(memory[address:end])):
            memory[address:end] = data
            return
        page = address & -_PAGE
        whole, weak = _tear(len(data)) if cut else (len(data), 0)
        for index in range(max(0, len(data) - _PAGE), whole + weak):
            left_set = getrandbits(8) if index >= whole else 0
            memory[page + (address + index) % _PAGE] &= data[index] | left_set
        if cut:
            world.halt("power")

    def _erase(self, address: int) -> None:
        memory = self._memory
        if not self._begin(45_000, 400_000):
            for page in range(address, address + _SECTOR, _PAGE):
                memory[page : page + _PAGE] = _ERASED_PAGE
            return
        whole, weak = _tear(_SECTOR)
        for index in range(whole + weak):
            memory[address + index] |= 255 if index < whole else getrandbits(8)
        world.halt("power")

    def _begin(self, typical_us: int, longest_us: int) -> bool:
        """Go busy, one time in 64 for the longest time allowed. True if this one will be torn."""
        self.operations += 1
        self._write_enabled = False
        self._busy_until_us = world.now_us + (typical_us if getrandbits(6) else longest_us)
        if self.operations == self._cut_at and not self._torn:
            world.halt("power")
        return self.operations == self._cut_at


def _tear(length: int) -> tuple[int, int]:
    """How many bytes are done when the power goes, and how many more have only some bits done."""
    whole = getrandbits(16) % length if getrandbits(2) else 0
    return whole, length - whole if getrandbits(1) else 1
