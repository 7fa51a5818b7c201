"""Fuzz the log's reader, or one end of the link, with atheris (pip install atheris).

    python tests/benchmarks/fuzz_logger.py log|laptop|board [SECONDS]

The last line gives the number of inputs tried. A failing one is saved in the working folder.
The board's end runs under MicroPython, where atheris cannot see which inputs reach new code.
"""

import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
with atheris.instrument_imports(include=["gravlog", "gravcore"]):
    from support import logger_fuzzing
    from support.crew import Crew, day_at


def fuzz(target, seconds):
    words = [f"-max_total_time={seconds}", "-max_len=200", "-len_control=0", "-timeout=60"]
    atheris.Setup([sys.argv[0], *words], target)
    atheris.Fuzz()


if __name__ == "__main__":
    name, seconds = [*sys.argv[1:], "600"][:2]
    if name != "board":
        fuzz(
            {"log": logger_fuzzing.log_file, "laptop": logger_fuzzing.replies_to_laptop}[name],
            seconds,
        )
    with tempfile.TemporaryDirectory() as scratch, Crew(Path(scratch), day_at("1").feed) as crew:
        crew.finish_feed()
        with crew.laptop() as logger:
            stream = logger.ask("list").fields["streams"][0][0]
        fuzz(lambda data: logger_fuzzing.requests_to_board(data, crew, stream), seconds)
