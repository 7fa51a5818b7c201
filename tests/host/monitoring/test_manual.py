import re
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

DOCS = Path(__file__).parents[3] / "docs"


def test_the_walk_through_a_project(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "how-to" / "monitoring.md").read_text("utf-8").partition("## Change")[0]
    for line in re.findall(r"^    (\S.*)$", page, re.MULTILINE):
        program, *words = line.split()
        if program == "python":
            monkeypatch.setattr(sys, "argv", words)
            runpy.run_path(str(DOCS / "examples" / words[0]), run_name="__main__")
        else:
            outcome = cli(*words)
            assert outcome.status == 0, outcome.stderr

    assert pd.read_csv("plan.csv")["day"].max() == 2
    both = pd.read_csv("change.csv").merge(pd.read_csv("expected.csv"), on=["station", "campaign"])
    assert len(both) == 50
    assert ((both["change_mgal_x"] - both["change_mgal_y"]) / both["sd_mgal"]).abs().max() < 3.5
    october = pd.read_csv("mass.csv").iloc[-1]
    assert october["total_kg"] == pytest.approx(3.1e9, abs=2.5 * october["total_sd_kg"])
    assert october["total_sd_kg"] == pytest.approx(3.1e8, rel=0.5)
    assert pd.read_csv("yield.csv")["specific_yield"].iloc[-1] == pytest.approx(0.22, abs=0.015)
    assert 0.17 < pd.read_csv("slab.csv").query("station == 10")["specific_yield"].iloc[-1] < 0.205
    assert all(Path(name).stat().st_size for name in ("change.html", "yield.html", "october.tif"))
