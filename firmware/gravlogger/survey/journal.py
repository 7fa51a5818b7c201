"""The state of the survey, kept as a function of the log.

Every record passes through the same code when it is written and when it is read back after a
restart, so the two states are equal.
"""

from gravcore.columns import pack_columns, unpack_columns
from gravcore.records import CLOSED, OUTLIER, Meter, Occupation, Reading
from gravlogger.meters.row_index import RowIndex
from gravlogger.survey.checkpoint import load_checkpoint, save_checkpoint
from gravlogger.survey.series import Series
from gravlogger.survey.visits import Visits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.envelope import Record
    from gravlogger.settings import LoggerSettings
    from gravlogger.store.log import Store

_CHECKPOINT_PARTS = 7
_CHECKPOINT_EVERY_BYTES = 32 * 1024
_SHORTEST_BLOCK_S = 15  # the stub of an Aliod reading that STOP cut short is too noisy to show


class Journal:
    def __init__(self, store: "Store", settings: "LoggerSettings") -> None:
        self._store = store
        self._settings = settings
        self.visits = Visits()
        self.rows = RowIndex(store)
        self.meter = Meter()
        self.occupation: Occupation | None = None  # the latest, open or closed
        self.series = Series()
        self.last_utc_s = 0
        self._saved_position = 0

    def write(self, record: "Record") -> None:
        """Queue a record. If the store refuses it, the screen still follows the meter."""
        position = self._store.position + self._store.pending
        self._follow(record)
        if self._store.append(record):
            self._index(record, position)

    def _follow(self, record: "Record") -> None:
        if isinstance(record, Reading):
            self._follow_reading(record)
        elif isinstance(record, Occupation):
            self._follow_occupation(record)
        elif isinstance(record, Meter):
            renamed = record.name and self.meter.name and record.name != self.meter.name
            if renamed or record.model != self.meter.model:
                self.visits.clear()  # another meter's values would be false closures
            self.meter = record

    def _follow_occupation(self, occupation: Occupation) -> None:
        if self.occupation is None or occupation.number > self.occupation.number:
            self.series = Series()
            self.occupation = occupation
        elif occupation.number == self.occupation.number:
            self.occupation = occupation
        if occupation.flags & CLOSED and occupation.value_mgal_e4 is not None:
            self.visits.keep(occupation)

    def _follow_reading(self, reading: Reading) -> None:
        self.last_utc_s = reading.utc_s + reading.duration_s
        if self.occupation is None or reading.occupation != self.occupation.number:
            return
        if not reading.row and reading.duration_s < _SHORTEST_BLOCK_S:
            return
        series = self.series
        series.is_aliod = not reading.row
        value = (reading.gravity_mgal_e4 or 0) + (reading.tide_mgal_e4 or 0)
        sd = reading.sd_mgal_e4 or 0
        series.add(reading.utc_s, reading.duration_s, value, sd, self._settings["settle_s"])
        if series.outliers[series.times_s.index(reading.utc_s - series.start_s)]:
            reading.flags |= OUTLIER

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
            self._follow(record)
            self._index(record, position)
        # After an erase, or if its record is damaged, only the store still knows the meter.
        self.meter = self._store.latest(Meter) or self.meter

    def start_afresh(self) -> None:
        """The log was erased: restate what the next readings need."""
        self.visits.clear()
        self.rows = RowIndex(self._store)
        if self.meter.model:
            self.write(self.meter)
        if self.occupation is not None and self.occupation.flags & CLOSED:
            self.occupation, self.series = None, Series()
        elif self.occupation is not None:
            self.write(self.occupation)
        self._save()

    def checkpoint_if_due(self) -> None:
        if self._store.position - self._saved_position >= _CHECKPOINT_EVERY_BYTES:
            self._save()

    def _save(self) -> None:
        if not self._store.flush():
            return
        self._saved_position = self._store.position
        parts: list[bytes | bytearray] = [
            pack_columns([[self._saved_position, self.last_utc_s]]),
            self.meter.payload(),
            self.occupation.payload() if self.occupation else b"",
            self.visits.slots,
            self.rows.runs,
        ]
        parts.extend(self.series.save())
        save_checkpoint(self._store, parts)

    def _restore(self) -> None:
        parts = load_checkpoint(self._store, _CHECKPOINT_PARTS)
        if not parts or unpack_columns(parts[0])[0][0] > self._store.position:
            return
        self._saved_position, self.last_utc_s = unpack_columns(parts[0])[0]
        self.meter.load(parts[1])
        if parts[2]:
            self.occupation = Occupation()
            self.occupation.load(parts[2])
        self.visits.slots[:] = parts[3]
        self.rows.runs = bytearray(parts[4])
        self.series.is_aliod = self.meter.model == "aliod"
        self.series.restore(parts[5:], self._settings["settle_s"])
