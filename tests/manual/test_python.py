"""The page on the Python API."""

import re
import shutil
from pathlib import Path

import pandas as pd

from support.manual import page


def test_python(run, demo):
    shutil.copytree(demo, "demo")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page("how-to/python"), re.DOTALL)[1], names)
    found = (
        names["result"]
        .stations.astype({"station": int})
        .merge(pd.read_csv("demo/truth.csv"), on="station")
    )
    assert (found["gravity_mgal_x"] - found["gravity_mgal_y"]).abs().max() < 0.005
    assert (
        names["light"]["simple_bouguer_mgal"] > names["result"].stations["simple_bouguer_mgal"]
    ).all()
    assert Path("day1/report.html").exists()
