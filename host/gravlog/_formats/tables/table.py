"""Any table of named columns, from CSV, other delimited text or xlsx."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.evidence import AXES
from gravlog._formats.tables.layout import ANGLE_PARTS, Layout, find_layout
from gravlog._formats.tables.questions import tell_of_missed_columns, unreadable_column
from gravlog._formats.tables.rows import Rows
from gravlog._formats.tables.station_files import read_station_file
from gravlog._formats.tables.titles import CHOSEN, is_ellipsoidal
from gravlog._formats.tables.values import Values, read_values
from gravlog._formats.tables.votes import settled
from gravlog._formats.text.damage import quoted, report_damage
from gravlog._formats.text.source import Source, open_sources
from gravlog._tables.result_folder import warn_unless_good


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    options: ReadOptions = DEFAULT_READ_OPTIONS,
) -> pd.DataFrame:
    """Every row of a table, indexed by its line in the file.

    The named columns are found under their usual spellings and typed by their names: `utc` is a
    time, and a name that ends in a unit is a number, converted from the unit in the header. Other
    columns stay text. A cell that cannot be read is left empty, with a warning. A result folder
    stands for its stations.
    """
    options = options_for(Path(path), options)
    layout = best_layout(open_table(Path(path), options), required, optional)
    if (table := read_headerless(layout, options)) is not None:
        if missing := [name for name in required if name not in table]:
            raise DataError(
                f"A file of this kind does not give {listed(missing)}.",
                f"Give a table with the columns {', '.join(required)}.",
                path,
            )
        return table
    return table_at(layout, options)


def table_file(path: Path) -> Path:
    """The file that a path stands for: itself, or a result folder's stations.csv."""
    return path / "stations.csv" if (path / "stations.csv").is_file() else path


def options_for(path: Path, options: ReadOptions) -> ReadOptions:
    """A result folder has decimal points, whatever the user's other files have."""
    return replace(options, decimal_mark=None) if path.is_dir() else options


def open_table(path: Path, options: ReadOptions) -> list[Source]:
    """The texts of a table, with a warning if it is the result of a survey that is not good."""
    file = table_file(path)
    if file.is_dir():
        remedy = "Name a table, or the folder that `gravlog reduce -o` wrote."
        raise DataError("This is a folder, and there is no stations.csv here.", remedy, path)
    warn_unless_good(file)
    return open_sources(file, options)


def best_layout(
    sources: Sequence[Source], required: Sequence[str], optional: Sequence[str]
) -> Layout:
    """The header that has most of the columns, on whichever sheet."""
    layouts = [find_layout(source, required, optional) for source in sources]
    best = max(layouts, key=lambda layout: (-len(layout.missing), len(layout.candidates)))
    equals = [
        layout.source.path
        for layout in layouts
        if layout is not best and not best.missing and layout.titles == best.titles
    ]
    if equals:
        message = f"Only this sheet was read, and not {listed(equals)}."
        remedy = "To read another, save that sheet as a file of its own, and give it too."
        notify(Notice("other-sheets", located(message, best.source.path, None), remedy))
    return best


def read_headerless(layout: Layout, options: ReadOptions) -> pd.DataFrame | None:
    """The table, if what seemed a header is none and the file is of an earlier program."""
    return None if has_titles(layout) else read_station_file(layout.source, options)


def has_titles(layout: Layout) -> bool:
    """Whether the header, or the user, leaves no doubt that this is a table of named columns."""
    source = layout.source
    titled = len(layout.candidates) > 1 and not layout.missing and layout.line == 1
    is_told = any(layout[name].rank == CHOSEN for name in layout.candidates)
    return source.is_sheet or is_told or (titled and not source.text[:999].lstrip().startswith("#"))


def table_at(layout: Layout, options: ReadOptions) -> pd.DataFrame:
    """Read the table under a header."""
    layout, rows = settled(layout, layout.required)
    tell_of_missed_columns(layout)
    path = layout.source.path
    report_damage(path, rows.faults, len(rows.grid), "Values left empty")
    values = read_values(layout, rows, options)
    table = pd.DataFrame(_in_file_order(layout, rows, values), index=rows.grid.lines)
    for name, faults in values.faults.items():
        least = len(faults) if name in AXES and len(faults) > 2 else 1
        if faults and name in table and table[name].count() < least:
            raise unreadable_column(layout, name, *min(faults.items()))
        report_damage(path, faults, len(table), "Value left empty")
    if "height_m" in layout and "height_datum" not in table:
        table = _with_height_datum(table, layout)
    if "survey_verdict" in table and (table["survey_verdict"] != "").any():
        message = located("This comes from a survey whose verdict is not good.", path, None)
        notify(
            Notice("survey-not-good", message, "Settle its findings, and make this table again.")
        )
    return table


def _with_height_datum(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Pass on what a height's title says. WGS 84 may be meant only of the position."""
    title = layout["height_m"].title
    if not is_ellipsoidal(title):
        return table
    if is_ellipsoidal(title.lower().replace("wgs", "")):
        message, remedy = f"{quoted(title)} was taken for heights above the ellipsoid.", ""
        table = table.assign(height_datum="ellipsoid")
    else:
        message = f"{quoted(title)} may be above the ellipsoid, rather than above sea level."
        remedy = "If so, give --height-datum ellipsoid for the anomalies."
    message = located(message, layout.source.path, layout.line)
    notify(Notice("ellipsoidal-height", message, remedy, "note"))
    return table


def _in_file_order(layout: Layout, rows: Rows, values: Values) -> dict[str, object]:
    names = {place: name for name, place in values.places.items()}
    columns: dict[str, object] = {}
    widest = int(rows.grid.widths.max()) if layout.source.is_sheet else 0
    spare = tuple(name.removesuffix("whole") for name in layout.candidates if "_whole" in name)
    parts = [name for name in ANGLE_PARTS if name in layout and not name.startswith(spare)]
    absorbed = {layout[name].place for name in parts}
    for place, title in enumerate(layout.titles + [""] * (widest - len(layout.titles))):
        if place in names:
            columns[names[place]] = values.columns[names[place]]
            continue
        cells = rows.grid.column(place)
        if place not in absorbed and (title or any(cells.texts)):
            name = title or "column"
            if not title or name in columns or name in values.columns:
                name += f"_{place + 1}"
            columns[name] = cells.map(values.other_text)
    return columns | values.columns
