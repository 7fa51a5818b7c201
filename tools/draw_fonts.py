"""Rasterise the logger's typeface, which takes the board two seconds that it does not have.

Run from the project's folder after changing strokes.py: python tools/draw_fonts.py [FILE]
"""

import base64
import sys
import textwrap
from pathlib import Path

import numpy as np
from strokes import STROKES

BITMAPS = Path(__file__).parents[1] / "firmware" / "gravlogger" / "screens" / "bitmaps.py"
GLYPHS = {
    line[0]: [stroke.split() for stroke in line[2:].split("|")]
    for line in STROKES.strip().splitlines()
}
CODES = {"µ": 1, "±": 2, "°": 3}  # the rest are ASCII
# Height of the capitals and width of the pen in pixels, width against the design's, characters.
FONTS = {
    "small": (14, 2, 0.85, "".join(GLYPHS)),
    "medium": (20, 3, 0.85, "".join(GLYPHS)),
    "large": (28, 5, 0.88, "".join(GLYPHS)),
    "huge": (48, 7, 0.80, "0123456789.:+-?"),
}
CAPITAL_UNITS, DESCENDER_UNITS, SPACE_UNITS = 12, 16, 3


def corners(stroke, unit):
    """A stroke's points in pixels, each curve replaced by eight short lines."""
    points, control = [], None
    for word in stroke:
        point = np.round(unit * [int(word[-2], 17), int(word[-1], 17)])
        if word[0] == "~":
            control = point
        elif control is None:
            points.append(point)
        else:
            t = np.arange(1, 9)[:, None] / 8
            curve = (1 - t) ** 2 * points[-1] + 2 * t * (1 - t) * control + t**2 * point
            points += list(np.round(curve))
            control = None
    return np.array(points, int)


def glyph(strokes, unit, pen):
    units = max(int(word[-2], 17) for stroke in strokes for word in stroke)
    pixels = np.zeros((round(DESCENDER_UNITS * unit[1]) + pen, round(units * unit[0]) + pen), bool)
    cut = pen // 4  # off each corner, to round the pen
    for stroke in strokes:
        points = corners(stroke, unit)
        for start, end in zip([points[0], *points], points, strict=False):
            steps = max(*abs(end - start), 1)
            for step in range(1, steps + 1):
                x, y = start + np.round((end - start) * step / steps).astype(int)
                pixels[y : y + pen, x + cut : x + pen - cut] = True
                pixels[y + cut : y + pen - cut, x : x + pen] = True
    return pixels


def font(height, pen, narrow, characters):
    unit = np.array([narrow, 1]) * (height - pen) / CAPITAL_UNITS
    gap = max(2, (pen * 2 + 1) // 3)
    glyphs = {CODES.get(c, ord(c)): glyph(GLYPHS[c], unit, pen) for c in characters}
    rows = len(glyphs[ord("?")])
    glyphs[ord(" ")] = np.zeros((rows, round(SPACE_UNITS * unit[0]) + gap), bool)
    widths = [glyphs[code].shape[1] if code in glyphs else 0 for code in range(128)]
    cells = [np.packbits(glyphs[code], axis=1).tobytes() for code in sorted(glyphs)]
    return bytes([height, rows, gap, *widths]) + b"".join(cells)


def module():
    lines = ['"""Written by tools/draw_fonts.py. font.py describes the bytes."""', "", "FONTS = {"]
    for name, design in FONTS.items():
        text = base64.b64encode(font(*design)).decode()
        lines += [f'    "{name}": b"""', *textwrap.wrap(text, 100), '""",']
    return "\n".join([*lines, "}", ""])


if __name__ == "__main__":
    Path(sys.argv[1] if len(sys.argv) > 1 else BITMAPS).write_bytes(module().encode())
