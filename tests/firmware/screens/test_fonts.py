import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_the_bitmaps_are_those_of_the_strokes(tmp_path):
    drawn = tmp_path / "bitmaps.py"
    subprocess.run([sys.executable, ROOT / "tools" / "draw_fonts.py", drawn], check=True)
    kept = ROOT / "firmware" / "gravlogger" / "screens" / "bitmaps.py"
    assert drawn.read_text() == kept.read_text()
