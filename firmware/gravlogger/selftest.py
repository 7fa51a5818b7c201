"""The bring-up test: hold BACK while switching on. It leaves stored readings as they are."""

import asyncio
import os

from gravcore.dates import from_unix
from gravcore.decimals import divide, format_scaled
from gravlogger.drivers.battery import LOW_MV
from gravlogger.drivers.buttons import OK
from gravlogger.drivers.display import BLACK, HEIGHT, WIDTH
from gravlogger.gnss.receiver import Receiver
from gravlogger.screens.canvas import CENTRE, Canvas
from gravlogger.store import volume as store_volume

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.board import Board

_PATTERN = bytes(range(256))
_SCRATCH = store_volume.path("selftest")
_ERASE = 6
_BAUDS = (600, 57600, 9600)
_BUTTON_NAMES = ("BACK", "DOWN", "UP", "OK")
_HIGHEST_MV = 5600
_PARTS = ("Flash", "Clock", "RS-232", "Battery", "GNSS", "Buttons")
_NOT_FITTED = (False, "none heard (optional)")
_SILENCE_MS = 2500
_SEARCH_MS = 25000  # for every baud rate

results: dict[str, tuple[bool, str]] = {}


async def run(board: "Board") -> None:
    """Test each part, show how it went, and return when OK is held."""
    canvas = Canvas(board.display.frame)
    _show(board, canvas, "Testing...")
    results["Flash"] = _flash(board)
    results["Clock"] = await _clock(board)
    results["RS-232"] = await _loopback(board)
    results["Battery"] = _battery(board)
    results["GNSS"] = await _receiver(board)
    unpressed = list(_BUTTON_NAMES)
    while True:
        results["Buttons"] = (not unpressed, "press " + " ".join(unpressed) if unpressed else "")
        _show(board, canvas, "Each press beeps. Hold OK to go on.")
        button, long = await board.buttons.press()
        await board.buzzer.play(((4000, 80),))
        if button == OK and long:
            return
        if _BUTTON_NAMES[button] in unpressed:
            unpressed.remove(_BUTTON_NAMES[button])


def _flash(board: "Board") -> tuple[bool, str]:
    blocks = store_volume.block_count(board.flash)
    if not blocks:
        return False, "no answer"
    try:
        same = _try_block(board) if store_volume.is_blank(board.flash) else _try_file(board)
    except OSError:
        return False, "cannot mount or write"
    size = format_scaled(divide(10 * blocks, 256), 1)
    return same, size + " MB, written and read" if same else "reads back wrong"


def _try_block(board: "Board") -> bool:
    """On a new chip use block 1, which the store still takes for blank if the power fails here."""
    read = bytearray(len(_PATTERN))
    board.flash.writeblocks(1, _PATTERN)
    board.flash.readblocks(1, read)
    same = read == _PATTERN
    board.flash.ioctl(_ERASE, 1)
    board.flash.readblocks(1, read)
    return same and read == b"\xff" * len(read)


def _try_file(board: "Board") -> bool:
    store_volume.mount(board.flash)
    try:
        with open(_SCRATCH, "wb") as written:
            written.write(_PATTERN)
        with open(_SCRATCH, "rb") as read:
            same: bool = read.read() == _PATTERN
        os.remove(_SCRATCH)
        return same
    finally:
        store_volume.unmount()


async def _clock(board: "Board") -> tuple[bool, str]:
    before = board.clock.now()
    await asyncio.sleep_ms(1500)
    after = board.clock.now()
    if before is None or after is None:
        return False, "not set" if board.clock.answers() else "no answer"
    if not 1 <= after - before <= 2:
        return False, "not running"
    return True, "{}-{:02}-{:02} {:02}:{:02} UTC".format(*from_unix(after)[:5])


async def _loopback(board: "Board") -> tuple[bool, str]:
    sent = b"gravlog\r\n"
    for baud in _BAUDS:
        board.meter.set_baud(baud)
        board.meter.write(sent)
        await asyncio.sleep_ms(300)
        try:
            received: bytes = await asyncio.wait_for_ms(board.meter.read(), 100)
        except asyncio.TimeoutError:
            received = b""
        if received != sent:
            board.meter.set_baud(_BAUDS[-1])
            return False, "garbled at " + str(baud) if received else "join pins 2 and 3"
    return True, "600 to 57600 baud"


def _battery(board: "Board") -> tuple[bool, str]:
    """On USB, what leaks back through D1 can pass for cells."""
    if board.battery.on_usb():
        return False, "on USB: unplug it"
    millivolts = board.battery.millivolts()
    return LOW_MV <= millivolts <= _HIGHEST_MV, format_scaled(divide(millivolts, 10), 2) + " V"


async def _receiver(board: "Board") -> tuple[bool, str]:
    """A fix needs the sky, so sound sentences are enough."""
    receiver, started_ms = Receiver(board.receiver), board.monotonic_ms()
    is_fitted = False
    while board.monotonic_ms() - started_ms < (_SEARCH_MS if is_fitted else _SILENCE_MS):
        await asyncio.sleep_ms(250)
        receiver.poll(board.monotonic_ms())
        is_fitted |= receiver.is_sending
        if receiver.is_heard:
            return True, "%d baud, %s" % (board.receiver.baud, "fix" if receiver.fix else "no fix")
    return (False, "no RMC or GGA") if is_fitted else _NOT_FITTED


def _show(board: "Board", canvas: Canvas, hint: str) -> None:
    canvas.clear()
    canvas.box(0, 0, WIDTH, HEIGHT, 1)  # a shifted or mirrored line breaks it
    canvas.text(canvas.medium, "SELF-TEST", WIDTH // 2, 8, CENTRE)
    for row, name in enumerate(_PARTS):
        top = 42 + 28 * row
        canvas.text(canvas.small, name, 8, top)
        if name in results:
            passed, detail = results[name]
            if passed:
                canvas.text(canvas.small, "PASS", 117, top, CENTRE)
            elif name != "Buttons" and results[name] != _NOT_FITTED:  # buttons only wait
                canvas.frame.fill_rect(88, top - 5, 58, 24, BLACK)
                canvas.text(canvas.small, "FAIL", 117, top, CENTRE, True)
            canvas.fitted(canvas.small, detail, 154, top, WIDTH - 160)
    canvas.text(canvas.small, hint, WIDTH // 2, HEIGHT - 26, CENTRE)
    board.display.show()
