"""A simulated meter that a crew carries from station to station, to practise with the logger."""

from dataclasses import replace
from typing import Literal

from gravlog._simulator.meters.gravimeter import SimulatedMeter, SimulatedStation, Visit, play
from gravlog._simulator.simulator import Simulator

_STATIONS = {
    str(number): SimulatedStation(
        str(number), 979800 + mgal, 40.76 + number / 500, -111.85, height_m
    )
    for number, mgal, height_m in (
        (1, 12.345, 1400),
        (2, 9.871, 1412),
        (3, 4.210, 1441),
        (4, 6.602, 1428),
        (5, 15.118, 1386),
        (6, 18.950, 1367),
    )
}
_STAY_S = 4 * 3600
_TARE_MGAL = 0.15
_TILT_ARCSEC = 60.0


class Practice:
    """Six stations near enough in gravity for one setting of an Aliod's dial."""

    def __init__(self, simulator: Simulator, model: Literal["cg5", "aliod"]) -> None:
        self._simulator = simulator
        self._meter = SimulatedMeter(model, zero_mgal=976800.0)
        self._start_unix_s = int(simulator.unix_s)
        self._tares_mgal = 0.0
        self._station = _STATIONS["1"]
        self.actions = (
            *(f"Go to {name}" for name in _STATIONS),
            "Knock it",
            "Tilt it",
            "Unplug it",
        )
        self.state = ""
        self._set_down()

    def act(self, action: str) -> None:
        """Do one of `actions` to the meter."""
        if action == "Unplug it":
            self._simulator.switch_feed(play(self._meter, [], self._start_unix_s).feed)
            self.state = "The meter is unplugged."
            return
        self._station = _STATIONS.get(action.removeprefix("Go to "), self._station)
        self._tares_mgal += _TARE_MGAL * (action == "Knock it")
        self._set_down(_TILT_ARCSEC * (action == "Tilt it"))

    def _set_down(self, tilt_arcsec: float = 0.0) -> None:
        start_s = int(self._simulator.unix_s) - self._start_unix_s + 3
        visit = Visit(self._station, start_s, _STAY_S, self._tares_mgal, tilt_arcsec=tilt_arcsec)
        self._meter = replace(self._meter, seed=self._meter.seed + 1)
        day = play(self._meter, [visit], self._start_unix_s)
        self._simulator.switch_feed(day.feed)
        dial = f", with its dial at {day.dials[0]:.0f}" if day.dials else ""
        tilted = ", off level" if tilt_arcsec else ""
        self.state = f"The simulated meter is at station {self._station.name}{dial}{tilted}."
