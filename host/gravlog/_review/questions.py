"""Asking the user what a file leaves open, with its first rows as they would be read."""

from dataclasses import dataclass
from pathlib import Path

from werkzeug.datastructures import MultiDict

from gravlog._base.errors import GravlogError
from gravlog._formats.tables.preview import TablePreview, preview_table
from gravlog._review.desk import Desk
from gravlog._review.fields import Field, Form, fields_named_in, fields_of, filled
from gravlog._review.roles import roles_in

_MOST_COLUMNS = 8


@dataclass(frozen=True)
class Question:
    """`preview` shows the file as it would be read with the `fields` as they are filled."""

    fields: list[Field]
    path: Path | None = None
    preview: TablePreview | None = None

    @property
    def titles(self) -> dict[str, str]:
        """Of the columns of the rows as read."""
        rows = self.preview.rows if self.preview else None
        return {} if rows is None else {name: name for name in rows.columns[:_MOST_COLUMNS]}


def question_for(desk: Desk, error: GravlogError) -> Question:
    """The fields that would mend an error, filled with the best guesses."""
    fields = fields_of(error.options) or fields_named_in(error.remedy)
    path = Path(error.path) if error.path else None
    if path is None or roles_in(desk.survey.settings).get(path) not in ("readings", "stations"):
        return Question(fields)
    form: Form = MultiDict()
    for field in (field for field in fields if field.is_complete):
        form.update({"flag": field.flag, "value": field.value})
    try:
        return Question(fields, path, preview_with(desk, path, form))
    except GravlogError:
        return Question(fields, path, preview_with(desk, path, MultiDict()))


def preview_with(desk: Desk, path: Path, form: Form) -> TablePreview:
    """A file's first rows, as they would be read if this form were applied."""
    settings = filled(desk.survey.settings, form, desk.folder)[0]
    is_stations = roles_in(settings).get(path) == "stations"
    return preview_table(path, settings.read, "stations" if is_stations else "readings")
