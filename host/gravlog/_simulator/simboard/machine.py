"""The part of the RP2350's `machine` module that the firmware uses. `boot` wires chips to it."""

from errno import EIO

from simboard import ds3231
from simboard.serial import Uart, receiver_uart, uart
from simboard.world import NEVER_US, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from simboard.sharp_lcd import SharpLcd
    from simboard.w25q import W25Q

PWRON_RESET, WDT_RESET = 1, 3


class Wiring:
    """What is on each GPIO."""

    def __init__(self) -> None:
        self.levels: dict[int, int] = {}
        self.millivolts: dict[int, int] = {}
        self.interrupts: dict[int, Callable[[], None]] = {}
        self.outputs: dict[int, Callable[[int], None]] = {}
        self.tones: dict[int, Callable[[int], None]] = {}
        self.spi_chips: dict[int, W25Q | SharpLcd] = {}  # by their clock's GPIO
        self.clock: ds3231.Ds3231 | None = None
        self.unique_id = b""
        self.started_by = "power"  # or "reset", or "watchdog"

    def drive(self, gpio: int, level: int) -> None:
        """Set an input from outside."""
        changed = self.levels.get(gpio) != level
        self.levels[gpio] = level
        if changed and gpio in self.interrupts:
            self.interrupts[gpio]()


wiring = Wiring()


def _check(pin: "Pin", function: int, period: int, bus: int, group: int) -> None:
    """Each function of a bus is on every few GPIOs, in groups that alternate between two buses."""
    if pin.gpio % period != function or pin.gpio // group % 2 != bus:
        raise ValueError("bad pin")


class Pin:
    IN, OUT = 0, 1
    PULL_UP = 1
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, gpio: int, mode: int = IN, pull: int = 0, value: int = 0) -> None:
        self.gpio = gpio
        if mode == Pin.OUT:
            # Straight to the chip: selecting the flash is the busiest call in a simulation.
            self.value = wiring.outputs.get(gpio, lambda _level: None)  # type: ignore[assignment]
            self.value(value)  # type: ignore[call-arg]
        self._idle = 1 if pull == Pin.PULL_UP else 0

    def value(self) -> int:
        return wiring.levels.get(self.gpio, self._idle)

    def irq(self, handler: "Callable[[Pin], None]", _trigger: int) -> None:
        wiring.interrupts[self.gpio] = lambda: handler(self)


class SPI:
    def __init__(self, bus: int, baudrate: int, sck: Pin, mosi: Pin, miso: Pin) -> None:
        for pin, function in ((miso, 0), (sck, 2), (mosi, 3)):
            _check(pin, function, 4, bus, 8)
        self._hz = baudrate
        self._chip = wiring.spi_chips.get(sck.gpio)
        if self._chip:
            self._chip.bus_hz = baudrate

    def write(self, data: bytes) -> None:
        if self._chip:
            self._chip.receive(data)
        world.now_us += len(data) * 8_000_000 // self._hz

    def readinto(self, buffer: bytearray) -> None:
        if self._chip:
            self._chip.answer(buffer)
        else:
            buffer[:] = b"\xff" * len(buffer)
        world.now_us += len(buffer) * 8_000_000 // self._hz


class I2C:
    def __init__(self, bus: int, sda: Pin, scl: Pin, freq: int) -> None:
        _check(sda, 0, 2, bus, 2)
        _check(scl, 1, 2, bus, 2)
        self._byte_us = 9_000_000 // freq

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        self._chip(address).read(register, buffer)
        world.now_us += (3 + len(buffer)) * self._byte_us

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._chip(address).write(register, data)
        world.now_us += (2 + len(data)) * self._byte_us

    def _chip(self, address: int) -> ds3231.Ds3231:
        if address != ds3231.ADDRESS or wiring.clock is None:
            raise OSError(EIO)
        return wiring.clock


def UART(bus: int, tx: Pin, rx: Pin) -> Uart:
    if any(
        pin.gpio % 2 != odd or (pin.gpio + 4) // 8 % 2 != bus for odd, pin in enumerate((tx, rx))
    ):
        raise ValueError("bad pin")
    return receiver_uart if bus else uart


class PWM:
    def __init__(self, pin: Pin) -> None:
        self._listener: Callable[[int], None] = wiring.tones.get(pin.gpio, lambda _hertz: None)
        self._hertz = 0

    def freq(self, hertz: int) -> None:
        if hertz < 9:  # 150 MHz over the largest divider and count
            raise ValueError("freq too small")
        self._hertz = hertz

    def duty_u16(self, duty: int) -> None:
        self._listener(self._hertz if duty else 0)


class ADC:
    def __init__(self, pin: Pin) -> None:
        if not 26 <= pin.gpio <= 29:
            raise ValueError("bad pin")
        self._gpio = pin.gpio

    def read_u16(self) -> int:
        counts = min(4095, wiring.millivolts.get(self._gpio, 0) * 4096 // 3300)
        return counts << 4 | counts >> 8


class WDT:
    def __init__(self, timeout: int) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self._timeout_us = 1000 * timeout
        world.watchdog_us = world.now_us + self._timeout_us

    def feed(self) -> None:
        if world.watchdog_us != NEVER_US:
            world.watchdog_us = world.now_us + self._timeout_us


class _Registers:
    def __getitem__(self, address: int) -> int:
        return 0x6AB73121 if (address, wiring.started_by) == (0x400D801C, "watchdog") else 0

    def __setitem__(self, address: int, value: int) -> None:
        if (address, value) != (0x400DB000, 1 << 30):
            raise ValueError("only clearing the watchdog's enable bit is simulated")
        world.watchdog_us = NEVER_US


mem32 = _Registers()


def unique_id() -> bytes:
    return wiring.unique_id


def reset_cause() -> int:
    return PWRON_RESET if wiring.started_by == "power" else WDT_RESET


def reset() -> None:
    world.halt("reset")
