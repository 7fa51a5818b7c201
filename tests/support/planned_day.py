"""A planned day on the simulated meter and logger. A test plays one, the benchmark many."""

import numpy as np

from gravlog._base.notices import collect_notices
from gravlog._cli.plan import plan as plan_command
from gravlog._formats.options import ReadOptions
from gravlog._planning.options import PlanOptions
from gravlog._planning.plan import plan_survey
from gravlog._reduction.rerun import reduce_files
from gravlog._simulator.meters.gravimeter import SimulatedMeter, SimulatedStation, Visit, play
from support.crew import DONE_HZ, START, Crew
from support.monitoring import placed, saved

BASE = "S0"
_FIRST_STOP_S = 120
_AVERAGING_MGAL = 0.003 / np.sqrt(15)  # the simulated CG-5's noise, over the readings that count


def play_planned_day(folder, seed, scheme="regional", count=11):
    """Each station's error_mgal, the plan's expected_sd_mgal and the reduction's sd_mgal.

    The meter calls every station 999. The operator only presses OK, so all names are the route's.
    """
    east_m, north_m, gravity = np.random.default_rng(0).uniform(-2000, 2000, (3, count))
    network = placed([5000, *east_m], [0, *north_m])
    true_mgal = dict(zip(network["station"], [0, *gravity / 1000], strict=True))
    table, options = saved(network, folder / "stations.csv"), PlanOptions(scheme, minutes=12)
    plan = plan_survey(table, BASE, options)
    visits = [
        Visit(
            SimulatedStation(
                "999",
                4000 + true_mgal[stop.station],
                stop.latitude_deg,
                stop.longitude_deg,
                stop.height_m,
            ),
            _FIRST_STOP_S + stop.arrival_s,
            options.reading_s + 15,  # to the end of the reading that is under way
        )
        for stop in plan.stops.itertuples()
    ]
    meter = SimulatedMeter(
        walk_mgal_per_sqrt_h=options.walk_mgal_per_sqrt_h,
        setup_noise_mgal=np.sqrt(options.noise_mgal**2 - _AVERAGING_MGAL**2),
        seed=seed,
    )
    with collect_notices(), Crew(folder, play(meter, visits, START).feed) as crew:
        with crew.cable() as port:
            flags = {"output": folder / "plan.csv", "upload": True, "port": port}
            plan_command(table, BASE, options=options, read=ReadOptions(), **flags)
        for visit in visits:
            crew.run_until(visit.start_s - 20)
            for _ in ("start", "the next on the list", "no height"):
                crew.press("ok")
            crew.run_until(visit.start_s + visit.duration_s + 10)
            crew.press("ok")
            if max(crew.beeps_at(DONE_HZ), default=0) < visit.start_s + options.reading_s / 2:
                crew.choose("Stop")
        crew.finish_feed()
        result = reduce_files([crew.download()], {"bases": (f"{BASE}=0",)})
    assert list(result.occupations["station"]) == list(plan.stops["station"])
    found = result.stations.set_index("station").drop(BASE)
    return found[["sd_mgal"]].assign(
        error_mgal=found["gravity_mgal"] - found.index.map(true_mgal),
        expected_sd_mgal=plan.station_sd_mgal(),
    )
