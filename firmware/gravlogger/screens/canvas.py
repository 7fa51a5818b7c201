"""Text, banners and key labels on the display's frame."""

import framebuf

from gravlogger.drivers.display import BLACK, HEIGHT, WHITE, WIDTH
from gravlogger.screens.font import Font, load_font

MARGIN = 4
KEYS_TOP = HEIGHT - 22

LEFT = 0
CENTRE = 1
RIGHT = 2


class Canvas:
    """A pixel is 0.147 mm, so the capitals of the four fonts are 2.1, 2.9, 4.1 and 7.1 mm tall."""

    def __init__(self, frame: framebuf.FrameBuffer) -> None:
        self.frame = frame
        self.small = load_font("small")
        self.medium = load_font("medium")
        self.large = load_font("large")
        self.huge = load_font("huge")
        self._inks = [_palette(BLACK), _palette(WHITE)]

    def clear(self) -> None:
        self.frame.fill(WHITE)

    def text(
        self, font: Font, text: str, x: int, y: int, align: int = LEFT, white: bool = False
    ) -> None:
        """`x` is the text's left edge, middle or right edge, and `y` the top of its capitals."""
        if align != LEFT:
            x -= font.width(text) * align // 2
        font.draw(self.frame, text, x, y, self._inks[white])

    def fitted(
        self,
        font: Font,
        text: str,
        x: int,
        y: int,
        width: int,
        align: int = LEFT,
        white: bool = False,
    ) -> None:
        """Like `text`, but smaller if it must be, and at last without its middle."""
        height = font.height
        for smaller in (self.large, self.medium, self.small):
            if smaller.height < font.height and font.width(text) > width:
                font = smaller
        shown, keep = text, len(text) // 2
        while keep and font.width(shown) > width:
            shown = text[:keep] + ".." + text[-keep:]  # names tend to differ at their ends
            keep -= 1
        self.text(font, shown, x, y + (height - font.height) // 2, align, white)

    def line_of_text(self, font: Font, text: str, y: int, align: int = LEFT) -> None:
        x = (MARGIN, WIDTH // 2, WIDTH - MARGIN)[align]
        self.fitted(font, text, x, y, WIDTH - 2 * MARGIN, align)

    def box(self, x: int, y: int, width: int, height: int, thickness: int) -> None:
        for inset in range(thickness):
            self.frame.rect(x + inset, y + inset, width - 2 * inset, height - 2 * inset, BLACK)

    def title(self, text: str) -> None:
        self.line_of_text(self.medium, text, 4)
        self.frame.fill_rect(0, 31, WIDTH, 2, BLACK)

    def keys(self, labels: tuple[str, str, str, str]) -> None:
        """What each of the four buttons below the display does."""
        width = WIDTH // 4
        # The wait sign may have been painted here, if drawing this frame had to read the flash.
        self.frame.fill_rect(0, KEYS_TOP, WIDTH, HEIGHT - KEYS_TOP, WHITE)
        self.frame.hline(0, KEYS_TOP, WIDTH, BLACK)
        for index, label in enumerate(labels):
            if index:
                self.frame.vline(index * width, KEYS_TOP, HEIGHT - KEYS_TOP, BLACK)
            self.text(self.small, label, index * width + width // 2, KEYS_TOP + 5, CENTRE)


def _palette(ink: int) -> framebuf.FrameBuffer:
    palette = framebuf.FrameBuffer(bytearray(1), 2, 1, framebuf.MONO_HLSB)
    palette.pixel(0, 0, 1 - ink)
    palette.pixel(1, 0, ink)
    return palette
