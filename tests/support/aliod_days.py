"""Aliod days, worked by a crew at the simulated logger."""

from gravlog._reduction.rerun import reduce_files
from gravlog._tables.flags import kept
from support.crew import SITE, Crew, day_at

STAY_S = 720


def work(crew, day, names, every_s=1200, stay_s=STAY_S, after_each=lambda: None):
    """START just before the meter is unclamped at each station, and STOP once it is clamped."""
    for index, (name, dial) in enumerate(zip(names, day.dials, strict=True)):
        crew.run_until(20 + index * every_s)
        crew.start(*(["Repeat", name] if name in names[:index] else [name]), dial=dial)
        crew.run_until(60 + index * every_s + stay_s + 10)
        crew.press("ok")
        if "Not done yet" in crew.words():
            crew.choose("Stop")
        after_each()


def spiked_values_mgal(folder, spikes, rate_hz=1, seed=0, **settings):
    """12-minute values on the screen and from `reduce`, with a visit for each list of spikes."""

    names = "1" * len(spikes)
    changes = {index: {"spikes": some} for index, some in enumerate(spikes)}
    day = day_at(names, "aliod", 900, changes, STAY_S, rate_hz=rate_hz, seed=seed)
    with Crew(folder, day.feed, flash_kb=4096) as crew:
        crew.set(meter="aliod", aliod_rate_hz=rate_hz, **SITE, **settings)
        work(crew, day, names, 900)
        shown = [occupation.value_mgal_e4 / 1e4 for occupation in crew.occupations()]
    return shown, kept(reduce_files([crew.logs], {}).occupations)["value_mgal"].tolist()
