"""The `select` module. This is where asyncio waits, so this is where idle time is skipped."""

from simboard.serial import uart
from simboard.world import NEVER_US, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN, POLLOUT = 1, 4

_IOCTL_POLL = 3
_SWITCH_US = 100  # charged for each change of task, so that time passes even if none ever waits
_MOST_SKIPS = 8


class poll:
    def __init__(self) -> None:
        self._streams: list[tuple[Any, int]] = []
        self._skips = 0

    def register(self, stream: "Any", events: int) -> None:
        self._streams.append((stream, events))

    def unregister(self, stream: "Any") -> None:
        for index, entry in enumerate(self._streams):
            if entry[0] is stream:
                del self._streams[index]
                return

    def poll(self, _timeout_ms: int) -> "list[tuple[Any, int]]":
        """The streams that are ready now."""
        return [entry for entry in self._streams if entry[0].ioctl(_IOCTL_POLL, entry[1])]

    def ipoll(self, timeout_ms: int) -> "list[tuple[Any, int]] | tuple[()]":
        """Wait for a stream, as asyncio does between tasks."""
        if timeout_ms == 0:
            world.sleep_us(_SWITCH_US)
            # A task woken here goes before the timers that are due, where on the board it would
            # go after them. So let those have their turn first.
            self._skips += 1
            if self._skips < _MOST_SKIPS:
                return ()
        self._skips = 0
        end_us = NEVER_US if timeout_ms < 0 else world.now_us + 1000 * timeout_ms
        while True:
            ready = self.poll(0)
            if ready or world.now_us >= end_us:
                return ready
            if world.stop_when_idle:
                world.take_orders()
            else:
                world.skip_to(uart.next_us if world.now_us < uart.next_us < end_us else end_us)
