"""gravlog download"""

from pathlib import Path
from typing import Annotated

import typer

from gravlog._base.notices import counted
from gravlog._cli.console import progress_bar, say

Port = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Such as COM3, /dev/ttyACM0 or socket://HOST:PORT. Left out, the logger is found.",
    ),
]
Folder = Annotated[
    Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the logs.")
]


def download_command(output: Folder, port: Port = None) -> None:
    """Fetch what is new from the logger, and verify it.

    Use the same folder every evening. After a pulled cable, run it again and it carries on.
    Nothing is erased, and the logger goes on logging.

    Example: gravlog download -o logs
    """
    from gravlog._logger.download import download

    with progress_bar("Downloading") as progress:
        result = download(port, output, progress)
    if not result.logs:
        say(f"Logger {result.logger} holds no readings.")
        return
    say(
        f"Logger {result.logger}: {counted(result.new_readings, 'new reading')}, "
        f"{counted(result.new_bytes, 'byte')} fetched and verified."
    )
    for path in result.logs:
        say(f"  {path}")


COMMANDS = {"download": download_command}
