"""The tutorial, with every line of output that it shows."""

import re
import runpy
import shlex
import sys

import pandas as pd

from support.manual import ROOT, page

SCRIPT = str(ROOT / "docs" / "examples" / "three_days.py")


def test_three_days_from_plan_to_map(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = ""
    for line in re.findall(r"^    (\S.*)", page("tutorial"), re.MULTILINE):
        if line.startswith("python "):
            monkeypatch.setattr(sys, "argv", line.split()[1:])
            runpy.run_path(SCRIPT, run_name="__main__")
        elif line.startswith("gravlog "):
            outcome = cli(*shlex.split(line)[1:])
            said = outcome.stderr
            assert outcome.status == 0, said
        else:
            assert line in said
    found = pd.read_csv("survey/stations.csv", index_col="station")["gravity_mgal"]
    truth = runpy.run_path(SCRIPT)["stations"]()["gravity_mgal"]
    assert (found - truth).abs().max(skipna=False) < 0.010
    assert (tmp_path / "map.png").stat().st_size > 10_000
