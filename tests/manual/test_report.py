"""The page on the report."""

import shutil
from pathlib import Path

from support.manual import commands


def test_report(run, demo, monkeypatch):
    shutil.copytree(demo, "demo")
    run([["reduce", "demo/logs", "-o", "day1"]])
    monkeypatch.chdir("day1")
    run(commands("how-to/report")[1:])  # the first is the demo
    assert Path("again/stations.csv").read_bytes() == Path("stations.csv").read_bytes()
