"""Run a few lines of MicroPython on the simulated board, in place of the application."""

import ast
import textwrap

from gravlog._simulator.simulator import Simulator

PRELUDE = """
import asyncio, framebuf, os, sys, time, vfs
from gravlogger.board import Board
board = Board()
seen = sys.modules["seen"] = []
async def main():
"""


def bench(folder, code, feed=None, **options):
    """A simulator that runs `code` as a coroutine's body, with `board` and the list `seen`."""
    script = folder / "bench_main.py"
    body = textwrap.indent(textwrap.dedent(code), "    ")
    script.write_text(f"{PRELUDE}{body}\nasyncio.run(main())\n")
    return Simulator(folder / "flash.img", feed, main=script, **{"flash_kb": 256, **options})


def seen(simulator):
    return ast.literal_eval(simulator.evaluate("sys.modules['seen']"))


def outcome(folder, code, seconds=5, **options):
    """What the code has put in `seen` after some time."""
    with bench(folder, code, **options) as simulator:
        simulator.run(seconds)
        return seen(simulator)
