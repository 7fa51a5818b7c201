"""What each dialog offers, so that most answers take one click."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gravlog._reduction.names import stamp
from gravlog._review.desk import Desk
from gravlog._review.fields import Form, field_for, fields_named_in, fields_of
from gravlog._review.moves import change_text
from gravlog._review.questions import Question, preview_with
from gravlog._review.steps.route import route_stations
from gravlog._review.tabs import Context
from gravlog._review.visits import Visit, find_visit

_MOST_LIKELY_NAMES = 6
_MOST_MOMENTS = 60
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
    moments, likeliest = _moments_within(visit)
    return {"visit": visit, "moments": moments, "likeliest": likeliest}


def _tare(desk: Desk, asked: Form) -> Context:
    visit = _visit(desk, asked)
    between = {}
    for first, second in ((visit.neighbour(-1), visit), (visit, visit.neighbour(1))):
        if first and second:
            last, start = first.readings["utc"].max(), second.row["start_utc"]
            moment = min((last + (start - last) / 2).ceil("s"), start)
            between[_moment(visit, moment)] = f"Between {first.words} and {second.words}"
    return {"visit": visit, "between": between, "moments": _moments_within(visit)[0]}


def _moment(visit: Visit, utc: pd.Timestamp) -> str:
    return f"{visit.meter}@{stamp(utc)}".removeprefix("@")


def _moments_within(visit: Visit) -> tuple[dict[str, str], str]:
    """Times before some of a visit's readings, with the step at each; and the clearest step's."""
    readings = visit.readings.dropna(subset="corrected_mgal")
    series = readings.groupby(readings["utc"].dt.floor("s"))["corrected_mgal"].mean()
    if (count := len(series)) < 2:
        return {}, ""
    sums, before = np.cumsum((series - series.mean()).to_numpy())[:-1], np.arange(1, count)
    step_mgal = -sums * count / (before * (count - before))
    clearest = int(np.abs(step_mgal * np.sqrt(before * (count - before))).argmax())
    places = sorted({clearest, *range(0, count - 1, count // _MOST_MOMENTS + 1)})
    times = series.index[1:]
    moments = {
        _moment(
            visit, times[place]
        ): f"{times[place]:%H:%M:%S}, step {change_text(step_mgal[place])}"
        for place in places
    }
    return moments, _moment(visit, times[clearest])


def _number(desk: Desk, asked: Form) -> Context:
    return {"visit": _visit(desk, asked)}


def _options(_desk: Desk, asked: Form) -> Context:
    """The fields for a remedy's words, or for the options that its text names."""
    remedy = asked.get("remedy", "")
    return {"remedy": remedy, "asked": fields_of(asked.getlist("word")) or fields_named_in(remedy)}


def _file(desk: Desk, asked: Form) -> Context:
    path = desk.folder.permitted(asked["name"], desk.survey.settings.inputs)
    fields = [field_for(flag) for flag in _READ_FLAGS]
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
