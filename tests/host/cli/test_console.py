import io
import sys
import threading

import pandas as pd
import pytest

from gravlog._cli import console


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.has_label = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "Gridding" in text:
            self.has_label.set()
        return super().write(text)


@pytest.fixture
def on_terminal(monkeypatch):
    def switch(patience_s):
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(console, "_PATIENCE_S", patience_s)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return switch


def test_slow_work_shows_its_progress_unasked(on_terminal):
    terminal = on_terminal(0)
    with console.progress_bar("Gridding"):
        assert terminal.has_label.wait(60)
    assert sys.stderr is terminal


def test_quick_work_shows_nothing(on_terminal):
    terminal = on_terminal(1e6)
    with console.progress_bar("Gridding") as progress:
        progress(1, 2)
    assert terminal.getvalue() == ""


def test_a_short_answer_is_printed_whole(capsys, tmp_path):
    table = pd.DataFrame({"station": ["A"], "gravity_mgal": [980123.4567], "net_kg": [-2.1e9]})
    console.emit_table(table, tmp_path / "t.csv", ("station", "gravity_mgal", "net_kg", "absent"))
    printed = capsys.readouterr()
    assert printed.out == ""
    assert printed.err.splitlines()[-1].split() == ["A", "980123.4567", "-2.100e+09"]
