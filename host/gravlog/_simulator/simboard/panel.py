"""Hold frames back while nobody looks at the display: drawing is most of the firmware's work."""

import asyncio

from gravlogger.drivers.display import Display

_UNWATCHED_FRAME_MS = 600_000


def hold_frames() -> asyncio.ThreadSafeFlag:
    """Make `Display.ready` wait for the flag. To the firmware, the panel is merely slow."""
    looked_at = asyncio.ThreadSafeFlag()

    async def ready(_display: Display) -> None:
        try:
            await asyncio.wait_for_ms(looked_at.wait(), _UNWATCHED_FRAME_MS)
        except asyncio.TimeoutError:
            pass

    Display.ready = ready  # type: ignore[method-assign,assignment]
    return looked_at
