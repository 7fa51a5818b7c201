"""The `time` module, on the virtual clock."""

import time as _real

from simboard.world import world

# asyncio's C code stamps a task that is ready now with the real ticks. With the virtual ticks far
# ahead of those, such a task is simply overdue.
_AHEAD_MS: int = _real.ticks_ms() + (1 << 40)  # type: ignore[operator]

sleep_us = world.sleep_us


def ticks_ms() -> int:
    return _AHEAD_MS + world.now_us // 1000


# The real ticks wrap at 30 bits on Windows, where its own functions would misread these.
def ticks_add(ticks: int, delta: int) -> int:
    return ticks + delta


def ticks_diff(later: int, earlier: int) -> int:
    return later - earlier


def sleep_ms(duration_ms: int) -> None:
    world.sleep_us(1000 * duration_ms)


def sleep(duration_s: float) -> None:
    world.sleep_us(int(1e6 * duration_s))
