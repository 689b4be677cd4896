"""Where the last stable stretch of a window starts, for each series."""

import numpy as np

from cpxr.numerics.arrays import has_gaps, observed_counts, zero_filled
from cpxr.scan.limits import SHORTEST, height
from cpxr.scan.members import own_part
from cpxr.scan.series.baseline import Baseline
from cpxr.scan.series.moments import lagged, mean_of, standardized, time_adjacent
from cpxr.scan.series.noise import heavy_tails, persistence_of
from cpxr.scan.watch import roughness

_LEVEL = 0.002  # of losing part of a sound window
_WILD = 0.25  # by this share the limit is raised under heavy tails, where spells mimic steps


def break_in(standard: np.ndarray, given: np.ndarray, spread: bool) -> np.ndarray:
    """The first row after each series' clearest break, or 0. ``given`` holds the regressors."""
    scores = [standard]
    for regressor in np.moveaxis(given, 1, 0):
        regressor = time_adjacent(regressor + 0 * standard)
        scores.append(standardized((regressor - mean_of(regressor)) * standard)[0])
    if spread:
        scores.append(standardized(roughness(standard, lagged(standard)[0]))[0])
    rows, _, series = standard.shape
    limit = height(_LEVEL / (2 * rows * series * len(scores)), rows)
    limit = limit * (1 + _WILD * heavy_tails(standard)) + np.zeros(series)
    evidence, dates = zip(*(_step(score, limit) for score in scores), strict=True)
    return np.asarray(np.take_along_axis(np.array(dates), np.argmax(evidence, axis=0)[None], 0)[0])


def _step(standard: np.ndarray, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One step in the mean, against the long-run variance of what it leaves."""
    rows, counts = len(standard), observed_counts(standard)
    before = np.arange(1, rows + 1).reshape(-1, 1, 1)
    if has_gaps(standard):
        before = np.cumsum(~np.isnan(standard), axis=0)
    after = before[-1] - before
    sums = np.cumsum(zero_filled(standard), axis=0)
    weights = (np.minimum(before, after) >= SHORTEST) * before[-1] / np.maximum(before * after, 1)
    gains = sums * sums * weights
    dates, gain = gains.argmax(axis=0) + 1, gains.max(axis=0)
    ratio = np.zeros(gain.shape)
    if (likely := gain > limit**2 * (1 - gain / np.maximum(counts, 1))).any():
        own, later = (
            time_adjacent(standard[:, likely, None]),
            np.arange(rows)[:, None] >= dates[likely],
        )
        for side in (later[..., None], ~later[..., None]):
            own -= side * mean_of(time_adjacent(np.where(side, own, np.nan)))
        variance = np.maximum(mean_of(own * own), 1e-12)
        memory = persistence_of(own / np.sqrt(variance))
        worth = np.maximum(counts[likely, None] * (1 - memory) / (1 + memory), 1)
        # The likelihood ratio, for as many independent observations as these are worth.
        share = gain[likely, None] / counts[likely, None] / variance
        ratio[likely] = (worth * np.log1p(share))[:, 0] / limit[likely] ** 2
    return ratio, np.where(ratio > 1, dates, 0)


def stable_starts(
    table: np.ndarray,
    design: np.ndarray | None,
    given: np.ndarray,
    spread: bool,
    standard: np.ndarray,
) -> np.ndarray:
    """Cut at the clearest break, and look again in what follows it."""
    starts = found = break_in(standard, given, spread)
    members = np.arange(table.shape[1])
    while (again := found.any(axis=1)).any():
        members = members[again]
        rest = np.where(
            np.arange(len(table))[:, None, None] < starts[members], np.nan, table[:, members]
        )
        standard = Baseline.learnt(rest, own_part(design, members, 1))[2]
        found = break_in(standard, own_part(given, members, 2), spread)
        starts[members] = np.maximum(starts[members], found)
    return starts
