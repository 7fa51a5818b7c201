"""The least that must be done before the meter's bytes can be kept."""

from gravlogger.settings import LoggerSettings
from gravlogger.store.log import Store
from gravlogger.timekeeper import Timekeeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.board import Board


def start_listening(board: "Board") -> "tuple[Timekeeper, Store, LoggerSettings]":
    """Set the meter's rate. The port's buffer then holds its bytes while the rest is loaded."""
    time = Timekeeper(board)
    store = Store(board.flash, board.unique_id, time.utc_s)
    settings = LoggerSettings(store)
    board.meter.start(settings["baud"] or settings["last_baud"] or board.meter.baud)
    store.open()
    return time, store, settings
