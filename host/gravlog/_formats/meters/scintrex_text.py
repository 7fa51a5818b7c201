"""Scintrex text that comes from somewhere other than a file of its own, such as a log."""

from pathlib import Path

import pandas as pd

from gravlog._formats.meters.cg3 import read_cg3
from gravlog._formats.meters.cg5 import is_cg5, read_cg5
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.source import Source
from gravlog._tables.readings import readings_table


def read_scintrex(text: str, path: Path, options: ReadOptions) -> pd.DataFrame:
    """The readings in CG-5 or CG-3 text. `file_line` counts the lines of the text from 1."""
    source = Source(path, text)
    return readings_table((read_cg5 if is_cg5(source) else read_cg3)(source, options))
