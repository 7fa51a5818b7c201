"""The formats that `gravlog export` writes."""

from pathlib import Path
from typing import Literal, get_args

from gravlog._base.errors import UsageError

ExportFormat = Literal["csv", "xlsx", "geojson", "plouff", "barnes", "micrograv", "data-sheet"]

_BY_SUFFIX: dict[str, ExportFormat] = {
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".geojson": "geojson",
    ".json": "geojson",
    ".plf": "plouff",
}


def format_of(path: Path) -> ExportFormat:
    """The format that a file's name stands for."""
    if path.suffix.lower() not in _BY_SUFFIX:
        raise UsageError(
            f"The name {path.name} does not say which format to write.",
            f"Give --format with one of: {', '.join(get_args(ExportFormat))}.",
        )
    return _BY_SUFFIX[path.suffix.lower()]
