"""A reduction in a few lines."""

import numpy as np

from gravlog._base.notices import counted, listed
from gravlog._reduction.names import of_meter
from gravlog._reduction.result import ReducedSurvey
from gravlog._tables import flags


def summary_lines(result: ReducedSurvey) -> list[str]:
    """What went in, how well it fits, and the verdict."""
    used = flags.kept(result.occupations)
    kept = int(flags.is_kept(result.readings).sum())
    lines = [
        f"{counted(len(result.stations), 'station')} from {counted(len(used), 'occupation')} in"
        f" {counted(used['loop'].nunique(), 'loop')}; {kept:,} of"
        f" {counted(len(result.readings), 'reading')} kept.",
        result.datum,
    ]
    sd_mgal = result.stations["sd_mgal"]
    if (sd_mgal > 0).any():
        lines.append(
            f"Drift: {result.settings.adjustment.drift}. Errors:"
            f" {1000 * sd_mgal[sd_mgal > 0].median():.1f} µGal typical,"
            f" {1000 * sd_mgal.max():.1f} at worst."
        )
    if result.fit_sentence:
        lines.append(result.fit_sentence)
    lines += [
        f"Scale of {of_meter(meter)}: {scale:.6f} ± {sd:.6f}."
        for meter, scale, sd in result.meters[["meter", "scale", "scale_sd"]].to_numpy()
        if np.isfinite(sd)
    ]
    lines += [
        f"Periodic error of {of_meter(screw['meter'])} at {screw['period']:g} dial units:"
        f" {1000 * screw['amplitude_mgal']:.1f} ± {1000 * screw['sd_mgal']:.1f} µGal,"
        f" phase {screw['phase_deg']:.0f}°."
        for _, screw in result.screws.iterrows()
    ]
    if result.extra_visit:
        lines.append(str(result.extra_visit))
    if result.reoccupy:
        lines.append(f"Reoccupy: {listed(result.reoccupy, 20)}.")
    return [*lines, result.verdict_sentence]
