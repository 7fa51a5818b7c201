"""The pages on reducing and tides."""

import shutil
from pathlib import Path

from support.exchange import SAMPLES as EXCHANGE
from support.manual import commands


def test_reducing(run, demo):
    shutil.copytree(demo, "demo")
    run(commands("how-to/reducing"))


def test_tides(run):
    shutil.copy(EXCHANGE / "coast.blq", ".")
    Path("points.csv").write_text("utc,latitude_deg,longitude_deg\n2024-03-15T06:00Z,-39,175\n")
    run(commands("methods/tides"))
