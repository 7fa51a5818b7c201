"""The pages on anomalies, terrain and planning."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from support.manual import ROOT, commands, shown_table
from support.terrain import write_dem


def test_anomalies(run, demo):
    shutil.copy(demo / "stations.csv", ".")
    pd.read_csv("stations.csv").eval("gravity_mgal = gravity_mgal + 14").to_csv("old.csv")
    Path("traverse.csv").write_text(shown_table("how-to/anomalies", "station,utc,altimeter_m"))
    run(commands("how-to/anomalies"))


def test_terrain(run):
    rows = "".join(f"BT0{n},46,8,500,980600\n" for n in (1, 3, 5))
    Path("stations.csv").write_text("station,lat,lon,height_m,gravity_mgal\n" + rows)
    Path("notes.csv").write_text(shown_table("how-to/terrain", "station,shape"))
    Path("srtm").mkdir()
    for name, cell_m in (("lidar.tif", 5), ("srtm/tile.tif", 4000)):
        write_dem(name, np.full((101, 101), 500, np.float32), cell_m)
    run(commands("how-to/terrain"))


def test_planning(run, logger, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["aquifer.py"])
    runpy.run_path(str(ROOT / "docs" / "examples" / "aquifer.py"), run_name="__main__")
    run(commands("how-to/planning"))
