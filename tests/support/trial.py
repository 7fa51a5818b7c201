"""Run one case of the fault trial, and score it."""

from collections import Counter

import numpy as np

from gravlog._base.errors import GravlogError
from support.trial_faults import FAULTS, SHOWS_AT, visibility
from support.trial_surveys import SCHEMES, simulated_survey


def warnings_of(result):
    return Counter(notice.code for notice in result.notices if notice.severity != "note")


def score(survey, folder, usual=()):
    """A real survey counts as good if it draws no warning beyond its `usual` ones."""
    try:
        result = survey.reduce(folder)
    except GravlogError:
        return {"is_good": False, "is_wrong": False, "codes": "refused"}
    stations = result.stations.set_index("station").dropna(subset="gravity_mgal")
    error = (stations["gravity_mgal"] - survey.truth_mgal[stations.index]).abs()
    new = warnings_of(result) - Counter(usual)
    free = stations["sd_mgal"] > 0
    return {
        "is_good": not new,
        "is_wrong": bool(((error > 4 * stations["sd_mgal"]) & (error > 0.02)).any()),
        "is_checked_wrong": bool(
            ((error > 4 * stations["sd_mgal"]) & (error > 0.02) & stations["checked"]).any()
        ),
        "codes": " ".join(new),
        "stations": int(free.sum()),
        "held": int((error < 1.96 * stations["sd_mgal"])[free].sum()),
        "squares_ugal2": float((1e6 * error[free] ** 2).sum()),
    }


def clean_case(seed, folder):
    survey = simulated_survey(np.random.default_rng([0, seed]), SCHEMES[seed % len(SCHEMES)])
    return {"seed": seed, "survey": survey.kind} | score(survey, folder)


def spoilt_survey(seed, real=None):
    """The seed picks the fault, and the scheme unless a real survey is given."""
    rng = np.random.default_rng([1, seed])
    fault, spoilt = FAULTS[seed % len(FAULTS)], None
    for _ in range(1 if real else 20):
        clean = real or simulated_survey(rng, SCHEMES[seed % len(SCHEMES)])
        if spoilt := fault(rng, clean):
            break
    return fault.__name__.replace("_", " "), clean, spoilt


def faulty_case(seed, folder, real=None, usual=()):
    """A fault that the data could not show is not reduced: no verdict could be blamed for it."""
    fault, clean, spoilt = spoilt_survey(seed, real)
    if spoilt is None:
        return None
    sigmas = visibility(clean, spoilt)
    case = {"seed": seed, "survey": clean.kind, "fault": fault, "sigmas": sigmas}
    case["could_show"] = sigmas >= SHOWS_AT
    return case | (score(spoilt, folder, usual) if case["could_show"] else {})
