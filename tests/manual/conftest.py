"""Every command that the manual shows is run, in the order of its page, on simulated files."""

import subprocess
import sys
from pathlib import Path

import pytest

from gravlog._simulator.meters.replay import replay_feed
from gravlog._simulator.simulator import Simulator
from support.formats import SAMPLES


@pytest.fixture(scope="session")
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
