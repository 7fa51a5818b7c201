"""Virtual time. It moves when the firmware waits, and only as far as the host has allowed."""

from simboard import pipe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

NEVER_US = 1 << 60


class World:
    """The clock, the watchdog, and the turn-taking with the host."""

    def __init__(self) -> None:
        self.now_us = 0
        self.limit_us = 0
        self.watchdog_us = NEVER_US
        self.stop_when_idle = False
        self.orders: dict[str, Callable[..., None]] = {}
        self.report: Callable[[], dict[str, Any]] = dict

    def sleep_us(self, duration_us: int) -> None:
        """Let time pass while the processor does nothing else."""
        end_us = self.now_us + duration_us
        while end_us >= self.limit_us or end_us >= self.watchdog_us:
            self.skip_to(end_us)
            if self.now_us >= end_us:
                return
        self.now_us = end_us

    def skip_to(self, end_us: int) -> None:
        """Jump ahead, but stop at the host's limit: its orders may bring something sooner."""
        self.now_us = max(self.now_us, min(end_us, self.limit_us, self.watchdog_us))
        if self.now_us >= self.watchdog_us:
            self.halt("watchdog")
        if self.now_us >= self.limit_us:
            self.take_orders()

    def take_orders(self) -> None:
        """Hand the turn to the host, and do what it says."""
        self.stop_when_idle = False
        while True:
            pipe.send("turn", self.report())
            self.limit_us, orders = pipe.receive()
            for order in orders:
                self.orders[order[0]](*order[1:])
            if self.limit_us > self.now_us:
                return

    def halt(self, cause: str) -> "NoReturn":
        """Stop dead. The host ends this process, so that no `finally` of the firmware runs."""
        pipe.send("halt", cause, self.report())
        while True:
            pipe.receive()


world = World()
