"""Scintrex text that comes from somewhere other than a file of its own, such as a log."""

from pathlib import Path

import pandas as pd

from gravlog._formats.meters import cg3, cg5
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.source import Source
from gravlog._tables.readings import readings_table


def read_scintrex(text: str, path: Path, options: ReadOptions) -> pd.DataFrame:
    """The readings in CG-5 or CG-3 text. `file_line` counts the lines of the text from 1."""
    source = Source(path, text)
    is_cg5 = cg5.has_header(source) or cg5.has_rows(source)
    return readings_table((cg5.read_cg5 if is_cg5 else cg3.read_cg3)(source, options))
