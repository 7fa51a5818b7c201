"""Finding the logger among the laptop's serial ports."""

from serial.tools import list_ports

from gravlog._base.errors import DeviceError
from gravlog._base.notices import listed

# MicroPython on a Raspberry Pi Pico.
_USB_IDENTITY = (0x2E8A, 0x0005)


def pico_ports() -> list[str]:
    """The ports that could be a logger. No port is opened to find them."""
    ports = list_ports.comports()
    found = sorted(port.device for port in ports if (port.vid, port.pid) == _USB_IDENTITY)
    if not found:
        others = [port.device for port in ports if port.vid is not None]
        seen = f" Other USB serial ports, left alone: {listed(others)}." if others else ""
        raise DeviceError(
            f"No logger is connected.{seen}",
            "Plug it in with a USB cable that carries data, or name its port with --port.",
        )
    return found


def only_port(ports: list[str]) -> str:
    """The port, if there is no choice to make."""
    if len(ports) > 1:
        raise DeviceError(
            f"More than one logger is connected: {listed(ports)}.", "Choose one with --port."
        )
    return ports[0]
