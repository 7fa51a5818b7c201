"""A real serial port as the simulated logger's meter."""

from typing import Self

import serial

from gravlog._base.errors import DeviceError
from gravlog._simulator.simulator import Simulator

_READ_BYTES = 4096


class SerialMeter:
    """Passes a port's bytes on, and sets its rate to whatever the firmware sets its UART to."""

    def __init__(self, url: str) -> None:
        self._url = url
        try:
            self._port = serial.serial_for_url(url, baudrate=9600, timeout=0)
        except (serial.SerialException, ValueError, OSError) as error:
            raise DeviceError(
                f"Cannot open the meter's port {url} ({error}).",
                "Check the cable and the name (such as COM4 or /dev/ttyUSB0), and close any"
                " other program that has the port open.",
            ) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._port.close()

    def relay(self, simulator: Simulator) -> None:
        """Pass on what has arrived. Call it often."""
        try:
            data = self._port.read(_READ_BYTES)
            if data:
                simulator.send_meter(data, baud=0)
            if self._port.baudrate != simulator.meter_baud:
                self._port.baudrate = simulator.meter_baud
        except (serial.SerialException, ValueError, OSError) as error:
            raise DeviceError(
                f"The meter's port {self._url} has gone ({error}).",
                "What was logged is in the flash image. Plug the cable in, and start again.",
            ) from error
