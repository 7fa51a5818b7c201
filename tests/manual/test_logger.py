"""The page on the logger's commands."""

import shutil
from pathlib import Path

from support.exchange import SAMPLES as EXCHANGE
from support.manual import commands


def test_logger_commands(run, logger, cli):
    Path("plan.csv").write_text("day,order,station\n1,1,A\n1,2,B\n")
    shutil.copy(EXCHANGE / "G77.csv", "G106.csv")
    *lines, wipe = commands("how-to/logger-commands")
    lines.remove(["logger", "install"])  # needs a board's REPL: see test_install.py
    run(lines)
    assert cli(*wipe).status == 1  # the chip is sound
