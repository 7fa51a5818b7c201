"""Steps that bring files into the survey."""

from pathlib import Path

from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._logger.download import download
from gravlog._review.desk import Desk
from gravlog._review.fields import Form
from gravlog._review.roles import ROLES, unused, with_files, with_role


def add(desk: Desk, form: Form) -> str:
    """Use some files of the folder, each for what its content shows."""
    survey = desk.survey
    paths = [desk.folder.permitted(name) for name in form.getlist("name")]
    roles = unused(survey.settings, paths)
    if unknown := [path.name for path, role in roles.items() if not role]:
        message = f"gravlog does not recognise {listed(unknown)}."
        notify(Notice("unrecognised", message, "In the list of files, choose what it holds."))
    if known := [path.name for path, role in roles.items() if role]:
        survey.change(with_files(survey.settings, paths), f"Added {listed(known)}", may_fail=True)
    return "" if roles else f"The survey has {listed(path.name for path in paths)} already."


def assign(desk: Desk, form: Form) -> None:
    """Say what a file holds, or that it is not used."""
    survey, role = desk.survey, form["role"] if form["role"] in ROLES else ""
    path = desk.folder.permitted(form["name"], survey.settings.inputs)
    words = f"{path.name}: {ROLES.get(role, 'not used').lower()}"
    survey.change(with_role(survey.settings, path, role), words, may_fail=True)


def fetch(desk: Desk, _form: Form) -> str:
    """Download from the logger. A new copy of a log takes the place of one kept elsewhere."""

    def report(done: int, total: int) -> None:
        desk.progress = done / max(total, 1)

    survey = desk.survey
    try:
        fetched = download(desk.logger_port, _logs_folder(desk), report)
    finally:
        desk.progress = None
    if not fetched.logs:
        return f"Logger {fetched.logger} holds no readings."
    settings = survey.settings
    for log in fetched.logs:
        for older in (path for path in settings.files if path.name == log.name and path != log):
            settings = with_role(settings, older, "")
        if log.parent not in settings.files:
            settings = with_role(settings, log, "readings")
    words = f"Downloaded {counted(fetched.new_readings, 'new reading')}"
    if settings != survey.settings:
        survey.change(settings, words, may_fail=True)
    elif survey.is_behind():
        survey.catch_up(words)
    return f"{words} from logger {fetched.logger}."


def _logs_folder(desk: Desk) -> Path:
    """Where the survey's logs are already, so that a download carries on from them."""
    places = [path.parent for path in desk.survey.settings.files if path.suffix == ".glog"]
    inside = [place for place in places if desk.folder.holds(place)]
    return inside[-1] if inside else desk.folder.permitted(desk.folder.logs)
