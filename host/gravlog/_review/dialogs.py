"""What each dialog offers, so that most answers take one click."""

from collections.abc import Callable

import pandas as pd

from gravlog._report.edits import choices_in
from gravlog._review.desk import Desk
from gravlog._review.fields import Form, field_for, fields_named_in, fields_of
from gravlog._review.moments import journeys, journeys_for, moments_between, moments_within
from gravlog._review.moves import change_text
from gravlog._review.questions import Question, preview_with
from gravlog._review.steps.route import route_stations
from gravlog._review.tabs import Context
from gravlog._review.visits import Visit, find_visit

_MOST_LIKELY_NAMES = 6
_READ_FLAGS = ("--time-zone", "--utc-offset", "--date-order", "--height-unit", "--epsg")


def _visit(desk: Desk, asked: Form) -> Visit:
    return find_visit(desk.survey.result, asked["visit"])


def _rename(desk: Desk, asked: Form) -> Context:
    """A misnamed visit has the gravity of the station at which the meter really stood."""
    visit = _visit(desk, asked)
    gravity_mgal = visit.result.stations.set_index("station")["gravity_mgal"]
    others = gravity_mgal.drop(visit.row["station"], errors="ignore")
    away_mgal = (visit.row["gravity_mgal"] - others).sort_values(key=abs)[:_MOST_LIKELY_NAMES]
    return {
        "visit": visit,
        "likely": {name: "" if pd.isna(by) else change_text(by) for name, by in away_mgal.items()},
        "names": route_stations(visit.result)["station"].tolist(),
        "visits": int((visit.result.occupations["station"] == visit.row["station"]).sum()),
    }


def _split(desk: Desk, asked: Form) -> Context:
    visit = _visit(desk, asked)
    moments, likeliest = moments_within(visit)
    return {"visit": visit, "moments": moments, "likeliest": likeliest}


def _tare(desk: Desk, asked: Form) -> Context:
    result = desk.survey.result
    if "found" in asked:
        between = moments_between(
            result, journeys_for(result, asked["found"], asked.get("message", ""))
        )
        return {"between": {"": "Choose…"} | between, "moments": {}}
    visit, rows = _visit(desk, asked), journeys(result)
    rows = rows[(rows[["occupation", "last_occupation"]] == visit.row["occupation"]).any(axis=1)]
    return {"between": moments_between(result, rows), "moments": moments_within(visit)[0]}


def _number(desk: Desk, asked: Form) -> Context:
    return {"visit": _visit(desk, asked)}


def _options(_desk: Desk, asked: Form) -> Context:
    """The fields for a remedy's words, or for the options that its text names."""
    remedy = asked.get("remedy", "")
    return {"remedy": remedy, "asked": fields_of(asked.getlist("word")) or fields_named_in(remedy)}


def _file(desk: Desk, asked: Form) -> Context:
    path = desk.folder.permitted(asked["name"], desk.survey.settings.inputs)
    given = {choice.flag: choice.text for choice in choices_in(desk.survey.settings)}
    fields = [field_for(flag, given.get(flag, "")) for flag in _READ_FLAGS]
    return {"question": Question(fields, path, preview_with(desk, path, asked))}


DIALOGS: dict[str, Callable[[Desk, Form], Context]] = {
    "rename": _rename,
    "split": _split,
    "tare": _tare,
    "height": _number,
    "dial": _number,
    "options": _options,
    "file": _file,
    "preview": _file,
}
