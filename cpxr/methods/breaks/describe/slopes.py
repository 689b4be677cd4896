"""Each regime's least-squares line, and how far it stepped and turned at a break."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpxr.methods.breaks.describe.regimes import FEWEST_FREEDOM, in_groups, shift_scores, sum_error


class _Stretch(NamedTuple):
    """``values`` is (row, series). The line is read at the first and the last of the ``ends``."""

    values: np.ndarray
    times: np.ndarray
    ends: tuple[float, float]


def regime_lines(
    tables: Sequence[tuple[np.ndarray, Sequence[int]]], times: np.ndarray
) -> Iterator[dict[str, np.ndarray]]:
    """For each (time, series) table and its breaks, the variables of a result.

    They are the slopes, (regime, series), and by (break, series) the step between the two lines,
    and the step and the change of slope in long-run standard errors.
    """
    stretches = [
        _Stretch(table[a:b], times[a:b], (times[a], times[min(b, len(times) - 1)]))
        for table, breaks in tables
        for a, b in pairwise([0, *breaks, len(times)])
    ]
    fitted = iter(in_groups(_fitted, stretches, lambda one: one.values.shape))
    for _, breaks in tables:
        found = np.stack([next(fitted) for _ in range(len(breaks) + 1)], axis=2)
        (slopes, firsts, lasts), (slope_errors, first_errors, last_errors) = found
        sides = np.array([lasts[:-1], firsts[1:]])
        yield {
            "regime_slope": slopes,
            "slope_score": shift_scores(slopes, slope_errors),
            "level_step": sides[1] - sides[0],
            "step_score": shift_scores(sides, np.array([last_errors[:-1], first_errors[1:]]))[0],
        }


def _fitted(stretches: Sequence[_Stretch]) -> np.ndarray:
    """The slope and the two ends, and their standard errors, (stretch, 2, 3, series).

    Each is a weighted sum of the values. The arrays are (row, stretch, series).
    """
    lengths = np.array([len(one.times) for one in stretches])[:, None]
    values = np.full((lengths.max(), len(stretches), stretches[0].values.shape[1]), np.nan)
    times = np.zeros((*values.shape[:2], 1))
    for at, one in enumerate(stretches):
        values[: len(one.times), at], times[: len(one.times), at, 0] = one.values, one.times
    seen = ~np.isnan(values)
    counts = np.where(seen.sum(axis=0) - 2 >= FEWEST_FREEDOM, seen.sum(axis=0), np.nan)
    values, equal = np.where(seen, values, 0), seen / counts
    centre = (times * equal).sum(axis=0)
    along = (times - centre) * seen
    tilt = along / np.square(along).sum(axis=0)
    rest = values - (equal * values).sum(axis=0) - (tilt * values).sum(axis=0) * along
    ends = np.transpose([one.ends for one in stretches])[..., None] - centre
    weights = np.stack([tilt, *(equal + end * tilt for end in ends)], axis=1)
    estimates = (weights * values[:, None]).sum(axis=0)
    errors = sum_error(weights * rest[:, None], lengths)
    return np.moveaxis(np.array([estimates, errors]), 2, 0)
