"""Every command that the manual shows is run, in the order of its page, on simulated files.

The walk-through of monitoring.md has its own test, which also checks the figures that it quotes.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gravlog._simulator.meters.replay import replay_feed
from gravlog._simulator.simulator import Simulator
from support.formats import SAMPLES
from support.terrain import write_dem

ROOT = Path(__file__).parents[1]
EXCHANGE = SAMPLES.parent / "exchange"
PAGES = [ROOT / "README.md", ROOT / "hardware" / "README.md", *(ROOT / "docs").glob("*.md")]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def commands(name):
    found = re.findall(r"^    gravlog (.*)", page(name), re.MULTILINE)
    assert found
    return [shlex.split(line) for line in found]


def shown_table(name, header):
    return textwrap.dedent(re.search(rf"^    {header}.*\n(    .+\n)+", page(name), re.MULTILINE)[0])


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "demo"
    subprocess.run([sys.executable, "-m", "gravlog", "demo", "-o", folder], check=True)
    return folder


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(lines):
        for words in lines:
            outcome = cli(*words)
            assert outcome.status == 0, (words, outcome.stderr)
            assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()

    return run


@pytest.fixture
def logger(tmp_path, monkeypatch):
    """A simulated logger with a few readings, where the search for USB ports would find it."""
    with Simulator(tmp_path / "flash.img", replay_feed(SAMPLES / "cg5.txt")) as simulator:
        simulator.finish_feed()
        with simulator.listen() as url:
            monkeypatch.setattr("gravlog._logger.link.pico_ports", lambda: [url])
            yield


@pytest.mark.parametrize("path", PAGES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"]\(([^)#:]*)(?:#([\w-]+))?\)", path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/([\w-]+\.md)", PAGES[0].read_text("utf-8")))
    assert listed == {path.name for path in PAGES[2:]}


def test_reducing_and_the_report(run, demo, monkeypatch):
    shutil.copytree(demo, "demo")
    run(commands("reducing"))
    monkeypatch.chdir("day1")
    run(commands("report")[1:])  # the first is the demo
    assert Path("again/stations.csv").read_bytes() == Path("stations.csv").read_bytes()


def test_python(run, demo):
    shutil.copytree(demo, "demo")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page("python"), re.DOTALL)[1], names)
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


def test_file_formats(run):
    for name in ("gravlog.csv", "gravlog-meter.txt"):
        shutil.copy(SAMPLES / name, name)
    shutil.copy(SAMPLES / "cg5.txt", "day1.txt")
    pd.read_csv(SAMPLES / "book-local.csv").to_excel("book.xlsx", index=False)
    run(commands("file-formats"))


def test_exchange(run):
    shutil.copytree(EXCHANGE, ".", dirs_exist_ok=True)
    run(commands("exchange"))


def test_tides(run):
    shutil.copy(EXCHANGE / "coast.blq", ".")
    Path("points.csv").write_text("utc,latitude_deg,longitude_deg\n2024-03-15T06:00Z,-39,175\n")
    run(commands("tides"))


def test_anomalies(run, demo):
    shutil.copy(demo / "stations.csv", ".")
    pd.read_csv("stations.csv").eval("gravity_mgal = gravity_mgal + 14").to_csv("old.csv")
    Path("traverse.csv").write_text(shown_table("anomalies", "station,utc,altimeter_m"))
    run(commands("anomalies"))


def test_terrain(run):
    rows = "".join(f"BT0{n},46,8,500,980600\n" for n in (1, 3, 5))
    Path("stations.csv").write_text("station,lat,lon,height_m,gravity_mgal\n" + rows)
    Path("notes.csv").write_text(shown_table("terrain", "station,shape"))
    Path("srtm").mkdir()
    for name, cell_m in (("lidar.tif", 5), ("srtm/tile.tif", 4000)):
        write_dem(name, np.full((101, 101), 500, np.float32), cell_m)
    run(commands("terrain"))


def test_planning(run, logger, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["aquifer.py"])
    runpy.run_path(str(ROOT / "docs" / "examples" / "aquifer.py"), run_name="__main__")
    run(commands("planning"))


def test_logger_commands(run, logger, cli):
    Path("plan.csv").write_text("day,order,station\n1,1,A\n1,2,B\n")
    shutil.copy(EXCHANGE / "G77.csv", "G106.csv")
    *lines, wipe = commands("logger-commands")
    lines.remove(["logger", "install"])  # needs a board's REPL: see test_install.py
    run(lines)
    assert cli(*wipe).status == 1  # the chip is sound
