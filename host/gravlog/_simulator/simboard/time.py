"""The `time` module, on the virtual clock."""

import time as _real

from simboard.world import world

# asyncio's C code stamps a task that is ready now with the real ticks. With the virtual ticks far
# ahead of those, such a task is simply overdue.
_AHEAD_MS: int = _real.ticks_ms() + (1 << 40)  # type: ignore[operator]

ticks_add = _real.ticks_add
ticks_diff = _real.ticks_diff
sleep_us = world.sleep_us


def ticks_ms() -> int:
    return _AHEAD_MS + world.now_us // 1000


def sleep_ms(duration_ms: int) -> None:
    world.sleep_us(1000 * duration_ms)


def sleep(duration_s: float) -> None:
    world.sleep_us(int(1e6 * duration_s))
