"""Write the survey's records, and read them back after a restart."""

from gravcore.columns import pack_columns, unpack_columns
from gravcore.records import Meter, Reading
from gravlogger.meters.row_index import RowIndex
from gravlogger.survey.checkpoint import load_checkpoint, save_checkpoint
from gravlogger.survey.progress import PARTS, Progress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.envelope import Record
    from gravlogger.settings import LoggerSettings
    from gravlogger.store.log import Store

_CHECKPOINT_EVERY_BYTES = 32 * 1024


class Journal(Progress):
    def __init__(self, store: "Store", settings: "LoggerSettings") -> None:
        super().__init__(settings)
        self._store = store
        self.rows = RowIndex(store)
        self._saved_position = 0

    def write(self, record: "Record") -> None:
        """Queue a record. If the store refuses it, the screen still follows the meter."""
        position = self._store.position + self._store.pending
        self.follow(record)
        if self._store.append(record):
            self._index(record, position)

    def _index(self, record: "Record", position: int) -> None:
        if isinstance(record, Reading):
            if record.row:
                self.rows.add(record.row, record.utc_s + (self.meter.utc_offset_s or 0), position)
            else:
                self.rows.end_run()

    def resume(self) -> None:
        """Pick up where the log ends."""
        self._restore()
        for position, record in self._store.placed_records(self._saved_position):
            self.follow(record)
            self._index(record, position)
        # After an erase, or if its record is damaged, only the store still knows the meter.
        self.meter = self._store.latest(Meter) or self.meter

    def start_afresh(self) -> None:
        """The log was erased: restate what the next readings need."""
        self.rows = RowIndex(self._store)
        for record in self.restated():
            self.write(record)
        self._save()

    def checkpoint_if_due(self) -> None:
        if self._store.position - self._saved_position >= _CHECKPOINT_EVERY_BYTES:
            self._save()

    def _save(self) -> None:
        if self._store.flush():
            self._saved_position = self._store.position
            own: "list[bytes | memoryview]" = [
                pack_columns([[self._saved_position]]),
                memoryview(self.rows.runs),
            ]
            save_checkpoint(self._store, own + self.saved())

    def _restore(self) -> None:
        parts = load_checkpoint(self._store, 2 + PARTS)
        if parts and unpack_columns(parts[0])[0][0] <= self._store.position:
            self._saved_position = unpack_columns(parts[0])[0][0]
            self.rows.runs = bytearray(parts[1])
            self.restore(parts[2:])
