"""Draw the manual's maps, by running the commands of its page from a meter's file to a map.

python docs/render_maps.py [CLEAR_LAKE_TABLE]
"""

import contextlib
import re
import runpy
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image

from gravlog._cli.main import main

DOCS = Path(__file__).resolve().parent


def gravlog(*words):
    try:
        main(words)
    except SystemExit as stop:
        if stop.code:
            raise


def keep(name):
    """At the size of a screen."""
    picture = Image.open(f"{name}.png").convert("RGB")
    picture.thumbnail((1100, 1300), Image.Resampling.LANCZOS)
    picture.save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    tables = [str(Path(name).resolve()) for name in sys.argv[1:]]
    page = (DOCS / "how-to" / "meter-file-to-map.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(DOCS / "examples" / "exploration.py"), run_name="__main__")
        for line in re.findall(r"^    gravlog (.*)", page, re.MULTILINE):
            gravlog(*shlex.split(line))
        for name in ("density", "bouguer", "residual", "profile"):
            keep(name)
        for table in tables:
            gravlog("map", table, "--title", "Clear Lake, California", "-o", "clear-lake.png")
            keep("clear-lake")
