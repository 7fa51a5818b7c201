"""Settings from what a user gives: files, options, and perhaps an earlier settings.toml."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from gravlog._base.errors import UsageError
from gravlog._base.notices import Notice, listed
from gravlog._reduction.output.station_table import Progress
from gravlog._reduction.pipeline import reduce_survey
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.file import read_settings
from gravlog._reduction.settings.overrides import changed
from gravlog._reduction.settings.settings import Settings


def reduce_files(
    files: Iterable[Path], options: Mapping[str, object], progress: Progress | None = None
) -> ReducedSurvey:
    """Reduce. A .toml among the files gives the settings, which the rest then change."""
    files = list(files)
    saved = [path for path in files if path.suffix.lower() == ".toml"]
    if len(saved) > 1:
        raise UsageError(f"There are several settings files: {listed(saved)}.", "Give one.")
    settings, checksums = read_settings(saved[0]) if saved else (Settings(), {})
    data = {"files": [path for path in files if path not in saved] or settings.files}
    result = reduce_survey(changed(settings, {**options, **data}), progress)
    altered = [path for path, now in result.checksums.items() if checksums.get(path, now) != now]
    if not altered:
        return result
    message = f"Changed since {saved[0]} was written: {listed(altered)}."
    return replace(result, notices=(*result.notices, Notice("input-changed", message, "", "note")))
