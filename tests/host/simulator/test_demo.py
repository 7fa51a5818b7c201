import json

import pandas as pd
import pytest

from gravlog._base.errors import DataError
from gravlog._simulator.demo import STATIONS, demo_folder


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def pretend_demo(folder, files):
    with demo_folder(folder) as staged:
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)


@pytest.mark.slow
def test_the_demo_comes_near_the_truth_and_can_be_run_again(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "demo"
    pretend_demo(folder, {"stations.csv": "old", "logs/old.glog": "old"})
    outcome = cli("demo")
    assert outcome.status == 0, outcome.stderr
    assert "warning" not in outcome.stderr
    stations = pd.read_csv(folder / "stations.csv", dtype={"station": str}).set_index("station")
    truth = {station.name: station.gravity_mgal for station in STATIONS}
    assert stations["gravity_mgal"].to_dict() == pytest.approx(truth, abs=0.005)
    assert stations["simple_bouguer_mgal"].notna().all()
    worst_ugal = 1e3 * (stations["gravity_mgal"] - pd.Series(truth)).abs().max()
    assert f"{worst_ugal:.1f} at worst" in outcome.stderr
    assert outcome.stderr.endswith("gravlog review demo\n")
    assert (folder / "display.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "report.html").stat().st_size > 10_000
    assert len(list((folder / "logs").iterdir())) == 1
    assert cli("reduce", folder / "settings.toml", "-o", "again", "--no-report").status == 0
    assert contents(tmp_path / "again")["stations.csv"] == contents(folder)["stations.csv"]


def test_a_users_files_are_left_alone(tmp_path):
    pretend_demo(tmp_path, {"stations.csv": "1", "logs/a.glog": "1", "logs/b.glog": "1"})
    for name in ("notes.txt", "logs/mine.glog", "logs/b.glog"):
        (tmp_path / name).write_text("mine")
    pretend_demo(tmp_path, {"stations.csv": "2", "logs/c.glog": "2"})
    left = contents(tmp_path)
    del left[".demo.json"]
    mine = dict.fromkeys(("notes.txt", "logs/mine.glog", "logs/b.glog"), b"mine")
    assert left == {**mine, "stations.csv": b"2", "logs/c.glog": b"2"}


@pytest.mark.parametrize("after_a_demo", [False, True])
def test_it_refuses_to_replace_a_users_file(tmp_path, after_a_demo):
    if after_a_demo:
        pretend_demo(tmp_path, {"stations.csv": "1", "report.html": "1"})
    (tmp_path / "stations.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(DataError, match=r"stations\.csv"):
        pretend_demo(tmp_path, {"stations.csv": "2", "report.html": "2"})
    assert contents(tmp_path) == before


def test_a_list_that_names_files_elsewhere_deletes_nothing_there(tmp_path):
    folder = tmp_path / "demo"
    pretend_demo(folder, {"a": "same"})
    (tmp_path / "b").write_text("same")
    manifest = json.loads((folder / ".demo.json").read_text())
    manifest["files"]["../b"] = manifest["files"]["a"]
    (folder / ".demo.json").write_text(json.dumps(manifest))
    pretend_demo(folder, {"a": "new"})
    assert (tmp_path / "b").exists()
