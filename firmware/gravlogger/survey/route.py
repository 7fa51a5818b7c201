"""The operator's place in the uploaded route. It is a setting, so an erase leaves it."""

from gravcore.bearings import distance_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.bearings import Place
    from gravcore.records import Station
    from gravlogger.settings import LoggerSettings
    from gravlogger.survey.stationlist import StationList

_MOST_SKIPPED = 5


class Route:
    def __init__(self, stations: "StationList", settings: "LoggerSettings") -> None:
        self._stations = stations
        self._settings = settings
        self._nearest: "tuple[object, int]" = (None, -1)

    @property
    def next_index(self) -> int:
        """Another list starts at its first stop. The same one, uploaded again, keeps the place."""
        same = self._settings["route_key"] in (0, self._stations.key())
        return int(self._settings["next_stop"]) if same else 0

    def next_stop(self) -> "Station | None":
        index = self.next_index
        return self._stations[index] if index < len(self._stations) else None

    def nearest(self, place: "Place") -> "tuple[int, Station | None, int]":
        """The nearest stop with its index and distance. The next one wins if it is as near."""
        key = (place[0] >> 9, place[1] >> 9, self._stations.key())  # the same for some 5 m
        if key != self._nearest[0]:
            self._nearest = (key, self._stations.nearest(place))
        index = self._nearest[1]
        if index < 0:
            return -1, None, 0
        stop, following = self._stations[index], self.next_stop()
        index = self.next_index if following and following.name == stop.name else index
        there = (stop.latitude_deg_e7 or 0, stop.longitude_deg_e7 or 0)
        return index, stop, distance_m(place, there)

    def uploaded(self) -> None:
        if not self._settings["route_key"]:  # nothing says which list the place is in
            self._settings.update({"next_stop": 0})

    def arrive_at(self, index: int) -> None:
        self._settings.update({"next_stop": index + 1, "route_key": self._stations.key()})

    def follow(self, names: list[str]) -> None:
        """Move on past stations that were read without being picked from the route."""
        index = before = self.next_index
        for name in names:
            first = self._stations.find(name)
            if index <= first <= index + _MOST_SKIPPED:
                index = first + 1
            elif 0 <= first < index < len(self._stations) and self._stations[index].name == name:
                index += 1
        if index != before:
            self.arrive_at(index - 1)
