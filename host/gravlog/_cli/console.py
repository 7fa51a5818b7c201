"""The habit of every command: tables go to standard output, and all else to standard error.

A command that writes a file also prints its answer, and slow work shows its progress.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gravlog._base.notices import Notice, collect_notices, counted, notify

if TYPE_CHECKING:
    import pandas as pd

TableOutput = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write the table here, not to the screen."),
]

_MOST_ROWS_SHOWN = 12
_PATIENCE_S = 2.0
_STARTED_S = time.monotonic()  # importing the libraries is part of the wait


def say(message: str) -> None:
    """Tell the user something."""
    print(message, file=sys.stderr, flush=True)


def say_notices(notices: Iterable[Notice]) -> None:
    """Print each notice under its severity."""
    for notice in notices:
        say(f"{notice.severity}: {notice}")


@contextmanager
def notices_for_page() -> Iterator[list[Notice]]:
    """Keep the notices of a block for a page, and pass them on to be printed, even if it fails."""
    notices: list[Notice] = []
    try:
        with collect_notices() as notices:
            yield notices
    finally:
        for notice in notices:
            notify(notice)


def emit_table(table: "pd.DataFrame", output: Path | None, answer: Sequence[str] = ()) -> None:
    """Print a table as CSV. Or write it to a file, and print the columns that are its `answer`."""
    from gravlog._base.csv_output import csv_text, write_csv

    if output is None:
        sys.stdout.buffer.write(csv_text(table).encode())
        sys.stdout.buffer.flush()
        return
    write_csv(table, output)
    say(f"Wrote {output}: {counted(len(table), 'row')}.")
    say_table(table[[name for name in answer if name in table]])


def say_table(table: "pd.DataFrame") -> None:
    """Print a short table whole, and of a long one the range of each column of measurements."""
    if table.empty:
        return
    if len(table) <= _MOST_ROWS_SHOWN:
        lines = table.to_string(index=False, na_rep="", float_format=_number).splitlines()
    else:
        lines = [
            f"{name}: from {_number(column.min())} to {_number(column.max())}"
            for name, column in table.select_dtypes("float").dropna(axis=1, how="all").items()
        ]
    for line in lines:
        say(f"  {line.rstrip()}")


def _number(value: float) -> str:
    return f"{value:.3e}" if abs(value) >= 1e7 else f"{round(value, 4) + 0.0:.12g}"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """On a terminal, show that work goes on once the command has run for two seconds.

    It gives a function of (done, total). Until that is called, the bar pulses.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    bar = Progress(
        *Progress.get_default_columns()[:3],
        TimeElapsedColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=None)
    timer = threading.Timer(max(_STARTED_S + _PATIENCE_S - time.monotonic(), 0.1), bar.start)
    timer.start()
    try:
        yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
