import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from gravlog._cli.main import build_app
from support.formats import SAMPLES

ROOT = typer.main.get_command(build_app())
COMMANDS = {
    " ".join(filter(None, (name, inner))): leaf
    for name, command in ROOT.commands.items()
    for inner, leaf in getattr(command, "commands", {"": command}).items()
}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_the_command_accepts(cli, name):
    outcome = cli(*name.split(), "--help")
    example = re.search(rf"Example: gravlog {name}\b(.*)", outcome.stdout)[1]
    assert COMMANDS[name].make_context(name, shlex.split(example)).args == []


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gravlog", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "plotly", "jinja2", "serial", "construct"}


@pytest.mark.slow
def test_a_console_that_lacks_our_symbols(tmp_path):
    words = ["reduce", SAMPLES / "book.csv", "-o", tmp_path / "µ", "--tide", "none"]
    legacy = {"PYTHONIOENCODING": "ascii", "LC_ALL": "C", "PYTHONWARNDEFAULTENCODING": "1"}
    command = [sys.executable, "-W", "error::EncodingWarning:gravlog", "-m", "gravlog", *words]
    done = subprocess.run(command, capture_output=True, env=os.environ | legacy)
    assert (done.returncode, b"?Gal" in done.stderr) == (0, True), done.stderr


@pytest.mark.parametrize("fault", [PermissionError(13, "Permission denied", "a.txt"), MemoryError])
def test_the_computers_own_faults_get_no_traceback(cli, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr("gravlog._formats.read.expand_paths", fail)
    outcome = cli("readings", "a.txt")
    assert outcome.status == 1
    assert re.match("error: (a.txt: Permission denied|The computer ran out)", outcome.stderr)


def test_every_command_is_listed_under_one_job(cli):
    listed = re.findall(r"^  ([a-z][\w-]+)  ", cli("--help").stdout, re.MULTILINE)
    assert sorted(listed) == sorted(ROOT.commands)


def test_the_help_of_reduce_starts_with_six_options_and_loses_none(cli):
    text = cli("reduce", "--help").stdout
    first = text.partition("Most needed:\n")[2].partition("\n\n")[0]
    assert re.findall(r"^  (?:-o, )?(--[\w-]+)", first, re.MULTILINE) == [
        *("--output", "--stations", "--base", "--calibration", "--time-zone", "--skip")
    ]
    flags = {flag for option in COMMANDS["reduce"].params for flag in option.opts if "--" in flag}
    assert flags <= set(re.findall(r"--[\w-]+", text))


@pytest.mark.parametrize(
    ("line", "offered"), [("gravlog red", "reduce"), ("gravlog reduce --calibr", "--calibration")]
)
def test_the_shell_completes_commands_and_options(cli, monkeypatch, line, offered):
    monkeypatch.setenv("_GRAVLOG_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
    assert offered in cli().stdout.split()


def test_every_released_flag_is_still_there():
    for line in (
        (Path(__file__).with_name("samples") / "released-flags.txt").read_text().splitlines()
    ):
        name, _, released = line.partition(": ")
        flags = {flag for p in COMMANDS[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert set(released.split()) <= flags, name
