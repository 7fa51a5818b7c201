"""Answer a press that has to wait for the flash.

Now and then littlefs walks the whole chip to find free blocks, and one erase can take 0.4 s. No
task runs meanwhile, but the flash's driver calls `show_if_due`.
"""

from gravlogger.drivers.display import BLACK, HEIGHT, WIDTH
from gravlogger.screens.canvas import CENTRE, KEYS_TOP, Canvas

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.board import Board

_PATIENCE_MS = 150


class WaitSign:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._canvas = Canvas(board.display.frame)
        self._shown_for = 0

    def show_if_due(self) -> None:
        """The sign covers the keys' labels until the next frame."""
        buttons, display = self._board.buttons, self._board.display
        waited_ms = buttons.since_press_ms()
        if waited_ms < _PATIENCE_MS or buttons.count == self._shown_for:
            return
        self._shown_for = buttons.count
        if buttons.has_presses() or display.since_shown_ms() > waited_ms:
            self._draw_sign()
            display.show()

    def _draw_sign(self) -> None:
        canvas = self._canvas
        canvas.frame.fill_rect(0, KEYS_TOP, WIDTH, HEIGHT - KEYS_TOP, BLACK)
        canvas.text(canvas.small, "ONE MOMENT", WIDTH // 2, KEYS_TOP + 5, CENTRE, True)
