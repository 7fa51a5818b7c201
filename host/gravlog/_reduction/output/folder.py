"""The folder that a reduction leaves."""

from pathlib import Path

import pandas as pd

from gravlog._base.csv_output import write_csv
from gravlog._base.errors import GravlogError, UsageError
from gravlog._base.notices import Notice, notify
from gravlog._base.output import refuse_overwriting, write_atomically
from gravlog._formats.text.decoding import read_bytes
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.file import read_settings, settings_text
from gravlog._tables import flags

_READING_COLUMNS = [
    "station",
    "utc",
    "meter",
    "occupation",
    "reading_mgal",
    "corrected_mgal",
    "flag",
]


def write_folder(result: ReducedSurvey, folder: Path) -> None:
    """Write the tables and settings.toml, and remove tables that this run has outdated."""
    covariance = result.covariance_ugal2
    if covariance is not None:
        covariance = covariance.round(4).rename_axis("station").reset_index(allow_duplicates=True)
    rejected = flags.left_out(result.readings)
    file_names = {path: Path(path).name for path in rejected["file"].unique()}
    rejected = rejected.assign(file=rejected["file"].map(file_names))
    tables: dict[str, pd.DataFrame | None] = {
        "stations.csv": result.stations,
        "occupations.csv": result.occupations,
        "rejected.csv": rejected[[*_READING_COLUMNS, "file", "file_line"]],
        "closures.csv": result.closures,
        "tares.csv": result.tares,
        "ties.csv": result.ties,
        "meters.csv": result.meters,
        "covariance.csv": covariance,
    }
    refuse_overwriting([folder / name for name in tables], result.settings.inputs)
    _refuse_foreign_files(folder, [*tables, "report.html"])
    _keep_earlier_edits(result, folder / "settings.toml")
    for name, table in tables.items():
        if table is None:
            (folder / name).unlink(missing_ok=True)
        else:
            write_csv(table, folder / name)
    write_atomically(
        folder / "settings.toml", settings_text(result.settings, folder, result.checksums)
    )


def _refuse_foreign_files(folder: Path, names: list[str]) -> None:
    """A user's own station table is often called stations.csv too."""
    stations = folder / "stations.csv"
    if stations.is_file():
        is_ours = b"occupations" in read_bytes(stations, 200).replace(b"\0", b"")
    else:
        is_ours = (folder / "settings.toml").is_file()
    for name in names:
        if not is_ours and (folder / name).is_file():
            raise UsageError(
                "This file is not from an earlier reduction, and would be overwritten.",
                "Give -o a folder of its own.",
                folder / name,
            )


def _keep_earlier_edits(result: ReducedSurvey, path: Path) -> None:
    """Skips and renames are hand work, which a run without them must not wipe out."""
    if not path.is_file():
        return
    try:
        earlier, now = vars(read_settings(path)[0].edits), vars(result.settings.edits)
        is_lost = any(
            set(value) - set(now[name]) if isinstance(value, tuple) else value and not now[name]
            for name, value in earlier.items()
        )
    except GravlogError:
        is_lost = True
    if is_lost:
        number = 1
        while (copy := path.with_name(f"settings-{number}.toml")).exists():
            number += 1
        write_atomically(copy, path.read_bytes())
        message = f"{path} held edits that this run did not use; they are kept in {copy}."
        notify(Notice("edits-unused", message, f"To use them: gravlog reduce {copy} -o DIR"))
