"""The survey under review: its settings, their reduction, and the steps that led to them."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from gravlog._base.errors import DataError, GravlogError, UsageError
from gravlog._base.notices import Notice, collect_notices
from gravlog._reduction import inputs, pipeline
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.settings import Settings
from gravlog._review.failures import explained
from gravlog._review.folder import SurveyFolder
from gravlog._review.moves import Moves, moves_between
from gravlog._review.store import SettingsStore


@dataclass(frozen=True)
class Step:
    """`words` say what was done, and `settings` are what undoing or redoing it leads to."""

    words: str
    settings: Settings


@dataclass(frozen=True)
class Outcome:
    """A result, or the error that stands in its way with the notices that may explain it."""

    result: ReducedSurvey | None = None
    error: GravlogError | None = None
    notices: tuple[Notice, ...] = ()


class ReviewedSurvey:
    """Every change is in settings.toml before it is shown. `revision` counts the changes."""

    def __init__(self, folder: SurveyFolder) -> None:
        self.folder = folder
        self.store = SettingsStore(folder.settings)
        self.settings = Settings()
        self.outcome = Outcome()
        self.revision = 0
        self.is_readable = True  # whether settings.toml is
        self.undoable: list[Step] = []
        self.redoable: list[Step] = []
        self.last_step = ""
        self.moves: Moves | None = None
        self._loaded: inputs.Loaded | None = None
        self._stamps = _stamps(self.settings)
        self._trials: deque[tuple[object, Outcome]] = deque(maxlen=3)

    @property
    def result(self) -> ReducedSurvey:
        """The reduction, for a step that cannot do without it."""
        if self.outcome.result is None:
            raise UsageError("The survey is not reduced yet.", "See the tab Files.")
        return self.outcome.result

    def is_behind(self) -> bool:
        """Whether the settings or an input have changed on disk."""
        return self.store.has_changed() or _stamps(self.settings) != self._stamps

    def catch_up(self, words: str = "An input file was changed") -> None:
        """Take over what has changed on disk."""
        first = self.revision == 0
        if self.store.has_changed():
            # Undoing an earlier step would now undo the outside change with it.
            self.undoable, self.redoable = [], []
            try:
                settings = self.store.read()
            except (GravlogError, OSError) as error:
                self._show(self.settings, Outcome(error=explained(error)), "")
                self.is_readable = False
                return
            self.is_readable = True
            words = "" if first else "settings.toml was changed outside this page"
            self._show(settings, self.trial(settings), words)
        elif self.is_readable and self.is_behind():
            self._show(self.settings, self.trial(self.settings), words)

    def trial(self, settings: Settings) -> Outcome:
        """What some settings would give. The last few are remembered, which makes undoing quick."""
        if not settings.files:
            return Outcome()
        key = settings, _stamps(settings)
        outcome = next((outcome for tried, outcome in self._trials if tried == key), None)
        if outcome is None or outcome.error:
            outcome = self._reduced(settings)
            self._trials.append((key, outcome))
        return outcome

    def change(self, settings: Settings, words: str, *, may_fail: bool = False) -> None:
        """Take a step. One that breaks a working reduction is refused, unless it `may_fail`."""
        if settings == self.settings:
            raise UsageError("This changes nothing.", "The settings say so already.")
        outcome = self.trial(settings)
        if outcome.error and self.outcome.result and not may_fail:
            raise outcome.error
        step = Step(words, self.settings)
        self._save(settings, outcome, words)
        self.undoable.append(step)
        self.redoable.clear()

    def annotate(self, settings: Settings, words: str) -> None:
        """Take a step that changes no number. Typing on in one field stays one step."""
        outcome, step = self.outcome, Step(words, self.settings)
        if outcome.result:
            noted = replace(outcome.result.settings, reasons=settings.reasons)
            outcome = replace(outcome, result=replace(outcome.result, settings=noted))
        moves = self.moves
        self._save(settings, outcome, self.last_step)
        self.moves = moves
        if not self.undoable or self.undoable[-1].words != words:
            self.undoable.append(step)
        self.redoable.clear()

    def undo(self) -> None:
        """Go back one step."""
        self._retrace(self.undoable, self.redoable, "Undone")

    def redo(self) -> None:
        """Take the step that was last undone."""
        self._retrace(self.redoable, self.undoable, "Redone")

    def _retrace(self, source: list[Step], target: list[Step], verb: str) -> None:
        if source:
            step, settings = source[-1], self.settings
            self._save(step.settings, self.trial(step.settings), f"{verb}: {step.words}")
            target.append(replace(source.pop(), settings=settings))

    def _save(self, settings: Settings, outcome: Outcome, words: str) -> None:
        if not self.is_readable:
            raise DataError(
                "These settings cannot be read, so nothing is written over them.",
                "Correct the file in an editor; the page follows.",
                self.store.path,
            )
        self.store.write(settings, outcome.result.checksums if outcome.result else {})
        self._show(settings, outcome, words)

    def _show(self, settings: Settings, outcome: Outcome, words: str) -> None:
        before, after = self.outcome.result, outcome.result
        self.moves = moves_between(before.stations, after.stations) if before and after else None
        self.settings, self.outcome, self.last_step = settings, outcome, words
        self._stamps = _stamps(settings)
        self.revision += 1

    def _reduced(self, settings: Settings) -> Outcome:
        with collect_notices() as notices:
            try:
                if self._loaded is None or not self._loaded.serves(settings):
                    self._loaded = inputs.load(settings)
                return Outcome(pipeline.run(self._loaded, settings))
            except Exception as error:  # noqa: BLE001  (the settings must be shown, and kept)
                return Outcome(error=explained(error), notices=tuple(notices))


def _stamps(settings: Settings) -> dict[Path, tuple[int, int]]:
    stamps = {}
    for named in settings.inputs:
        with suppress(OSError):
            for path in named.iterdir() if named.is_dir() else [named]:
                if path.suffix != ".toml" and path.is_file():
                    status = path.stat()
                    stamps[path] = status.st_size, status.st_mtime_ns
    return stamps
