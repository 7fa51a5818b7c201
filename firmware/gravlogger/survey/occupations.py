"""Occupations: started and corrected by the operator, or grouped from a Scintrex's own rows."""

from gravcore.dial import dial_mgal_e4
from gravcore.longman import tide_mgal_e4
from gravcore.records import BAD, CLOCK_UNSET, CLOSED, NAMED, Calibration, Occupation
from gravlogger.survey.journal import Journal
from gravlogger.survey.stationlist import StationList

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.records import Meter
    from gravlogger.settings import LoggerSettings
    from gravlogger.store.log import Store
    from gravlogger.timekeeper import Timekeeper

GAP_S = 900  # a longer silence ends an occupation, as on the laptop
_WAIT_FOR_METER_S = 1800  # how long one that has no reading yet stays open


class Survey:
    def __init__(self, store: "Store", settings: "LoggerSettings", time: "Timekeeper") -> None:
        self.store = store
        self.settings = settings
        self.time = time
        self.journal = Journal(store, settings)
        self.stations = StationList(store)
        self.active_at_s = 0  # uptime at the last reading or start
        self.stopped_at_s: int | None = None  # uptime at which the operator ended the latest one
        self.has_dial_table = False
        self._dial: tuple[int | None, int | None] = (None, None)

    def resume(self) -> None:
        """After a restart, carry on with the open occupation unless the logger was off too long."""
        self.journal.resume()
        self.time.run_on_from(self.journal.last_utc_s)
        self.reload_dial_table()
        occupation = self.open
        if occupation is not None:
            off_s = self.time.utc_s() - (self.journal.series.end_s or occupation.start_utc_s)
            if off_s > GAP_S:
                self.close()

    @property
    def open(self) -> Occupation | None:
        occupation = self.journal.occupation
        return None if occupation is None or occupation.flags & CLOSED else occupation

    @property
    def is_aliod(self) -> bool:
        chosen = self.settings["meter"]
        return bool((self.journal.meter.model if chosen == "auto" else chosen) == "aliod")

    def use_meter(self, meter: "Meter") -> None:
        """Note the meter of the readings that follow. Another meter is another occupation."""
        before = self.journal.meter
        if meter == before:
            return
        renamed = meter.name and before.name and meter.name != before.name
        if (renamed or meter.model != before.model) and self.journal.series.values:
            self.close()
        self.journal.write(meter)

    def begin(self, **fields: object) -> Occupation:
        """Close the open occupation, and open the next."""
        self.close()
        latest = self.journal.occupation
        occupation = Occupation(**fields)
        occupation.number = 1 + max(self.store.last_occupation, latest.number if latest else 0)
        occupation.start_utc_s = occupation.start_utc_s or self.time.utc_s()
        if not (self.time.is_set or occupation.meter_station):
            occupation.flags |= CLOCK_UNSET
        self._locate(occupation)
        self.journal.write(occupation)
        self.active_at_s, self.stopped_at_s = self.time.uptime_s(), None
        return occupation

    def start(self, station: str, dial_e3: int | None, instrument_height_mm: int | None) -> None:
        """The operator's START. With no name, a Scintrex's own is taken."""
        self.begin(
            station=station,
            flags=NAMED if station else 0,
            dial_e3=dial_e3,
            instrument_height_mm=instrument_height_mm,
        )
        self.store.flush()

    def stop(self) -> None:
        """The operator's STOP."""
        self.close()
        self.stopped_at_s = self.time.uptime_s()
        self.store.flush()

    def close(self) -> None:
        if self.open is not None:
            self.write_result()

    def write_result(self) -> None:
        occupation = self.result()
        if occupation is not None:
            occupation.flags |= CLOSED
            self.journal.write(occupation)

    def close_if_idle(self) -> None:
        patience_s = GAP_S if self.journal.series.values else _WAIT_FOR_METER_S
        if self.open is not None and self.time.uptime_s() - self.active_at_s > patience_s:
            self.close()
            self.store.flush()

    def result(self) -> Occupation | None:
        """The latest occupation, with its figures brought up to date."""
        occupation, series = self.journal.occupation, self.journal.series
        summary = series.summary()
        if occupation is not None and summary is not None:
            occupation.end_utc_s = series.end_s
            occupation.value_mgal_e4 = summary.value_mgal_e4 + self.dial_part(occupation.dial_e3)
            occupation.error_mgal_e4 = summary.error_mgal_e4
            occupation.kept, occupation.rejected = summary.kept, summary.rejected
        return occupation

    def rename(self, occupation: Occupation, station: str) -> None:
        occupation.station = station or occupation.meter_station
        occupation.flags = occupation.flags | NAMED if station else occupation.flags & ~NAMED
        self._locate(occupation)
        self._amend(occupation)

    def set_height(self, occupation: Occupation, instrument_height_mm: int | None) -> None:
        occupation.instrument_height_mm = instrument_height_mm
        self._amend(occupation)

    def set_dial(self, occupation: Occupation, dial_e3: int) -> None:
        if occupation.value_mgal_e4 is not None:
            occupation.value_mgal_e4 += self.dial_part(dial_e3) - self.dial_part(occupation.dial_e3)
        occupation.dial_e3 = dial_e3
        self._amend(occupation)

    def toggle_bad(self, occupation: Occupation) -> None:
        occupation.flags ^= BAD
        self._amend(occupation)

    def _amend(self, occupation: Occupation) -> None:
        self.journal.write(occupation)
        self.store.flush()

    def _locate(self, occupation: Occupation) -> None:
        index = self.stations.find(occupation.station)
        stop = self.stations[index] if index >= 0 else Occupation()
        occupation.latitude_deg_e7 = stop.latitude_deg_e7
        occupation.longitude_deg_e7 = stop.longitude_deg_e7
        occupation.height_mm = stop.height_mm

    def reload_dial_table(self) -> None:
        calibration = self.store.latest(Calibration)
        self.has_dial_table = bool(calibration and calibration.table)
        self._dial = (None, None)

    def through_table(self, dial_e3: int) -> int | None:
        """The dial in units of 0.1 µGal, or None if no table covers it."""
        if dial_e3 != self._dial[0]:
            self._dial = (dial_e3, dial_mgal_e4(self.store.latest(Calibration), dial_e3))
        return self._dial[1]

    def dial_part(self, dial_e3: int | None) -> int:
        """What the dial adds on the screen. Without a table a dial unit counts as a milligal."""
        if dial_e3 is None:
            return 0
        value = self.through_table(dial_e3)
        return 10 * dial_e3 if value is None else value

    def position(self, *nearer: "object") -> tuple[int, int, int] | None:
        """Latitude, longitude and height in metres: the station's own, or else the site's."""
        for place in (self.open,) + nearer:
            north = getattr(place, "latitude_deg_e7", None)
            east = getattr(place, "longitude_deg_e7", None)
            if north is not None and east is not None:
                return north, east, (getattr(place, "height_mm", None) or 0) // 1000
        north, east = self.settings["latitude_deg_e7"], self.settings["longitude_deg_e7"]
        if north is None or east is None:
            return None
        return north, east, (self.settings["height_mm"] or 0) // 1000

    def tide(self, utc_s: int, *nearer: "object") -> int | None:
        """Longman's correction in units of 0.1 µGal, if a position is known."""
        position = self.position(*nearer)
        return None if position is None else tide_mgal_e4(utc_s, *position)
