"""What must follow a change that is made from the laptop or in the menus."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravlogger.meters.meter_input import MeterInput
    from gravlogger.survey.occupations import Survey


class Changes:
    def __init__(
        self, survey: "Survey", meter: "MeterInput", look_again: "Callable[[], None]"
    ) -> None:
        self._survey = survey
        self._meter = meter
        self._look_again = look_again

    def clock_set(self) -> None:
        self._meter.aliod.follow_clock(self._survey.time.follow_chip())
        self._look_again()

    def settings_changed(self) -> None:
        self._meter.apply_settings()
        self._survey.settings_changed()
        self._look_again()

    def stations_uploaded(self) -> None:
        self._survey.route.uploaded()
        self._look_again()

    def calibration_uploaded(self) -> None:
        self._survey.reload_dial_table()
        self._look_again()

    def log_erased(self) -> None:
        """By an erase or by a format."""
        self._survey.reload_dial_table()
        self._survey.journal.start_afresh()
        self._meter.wake()
        self._look_again()
