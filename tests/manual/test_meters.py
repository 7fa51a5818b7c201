"""The pages on meters' files and on the simulator."""

import shutil

import pytest

from gravlog._cli import simulate
from gravlog._simulator.meters.gravimeter import SimulatedMeter, SimulatedStation, Visit, play
from support.formats import SAMPLES
from support.manual import commands

COPIES = {"day1.txt": "cg5.txt", "feedback.csv": "aliod-titled.csv", "survey.raw": "geosoft.raw"}


@pytest.fixture
def files(tmp_path):
    for name in ("gravlog.csv", "gravlog-meter.txt", *COPIES):
        shutil.copy(SAMPLES / COPIES.get(name, name), tmp_path / name)
    places = [SimulatedStation(str(n), 979800 + n, 40, 10) for n in (1, 2, 1)]
    visits = [Visit(place, 900 * n, 200) for n, place in enumerate(places)]
    dump = play(SimulatedMeter(), visits, 1_780_000_000).dump(samples=True)
    (tmp_path / "day.raw").write_bytes(dump)


def test_meter_files(run, files):
    run(commands("reference/meter-files"))


def test_simulator(run, cli, files, monkeypatch):
    """Each `simulate` runs until it has said its last line, and is then stopped as by Ctrl-C."""
    lines = commands("how-to/simulator")
    download = next(words for words in lines if words[0] == "download")
    said = []

    def on_line(line, **_):
        said.append(line)
        if line == "replay finished":
            run([[*download[:2], said[-2], *download[3:]]])
            raise KeyboardInterrupt

    def on_page(url):
        said.append(url)
        raise KeyboardInterrupt

    monkeypatch.setattr(simulate, "print", on_line, raising=False)
    monkeypatch.setattr(simulate, "_show_page", on_page)
    local = {"COM4": "loop://", "127.0.0.1:7777": "127.0.0.1:0"}
    run([[local.get(word, word) for word in words] for words in lines if words is not download])
    assert sum(line.startswith("http://") for line in said) == 3
    assert len(cli("readings", "logs", "--samples").table) == 15 * 180
