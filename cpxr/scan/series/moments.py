"""Centres and scales of a training window, unmoved by outliers and by what stands beside it."""

import numpy as np

from cpxr.numerics.arrays import has_gaps, observed_counts

_NORMAL_RANGE = 3.29  # from the 5% to the 95% point
_PULLED_IN_AT = 4.0


def time_adjacent(values: np.ndarray) -> np.ndarray:
    """With time running fastest in memory, a sum along it is rounded alike in any stack."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(values, 0, -1)), -1, 0)


def mean_of(values: np.ndarray) -> np.ndarray:
    if not has_gaps(values):
        return np.asarray(values.sum(axis=0) / max(len(values), 1))
    seen = ~np.isnan(values)
    return np.asarray(np.where(seen, values, 0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1))


def spread_of(values: np.ndarray) -> np.ndarray:
    counts = np.maximum(observed_counts(values), 2)
    return np.asarray(np.sqrt(mean_of((values - mean_of(values)) ** 2) * counts / (counts - 1)))


def pulled_in(values: np.ndarray) -> np.ndarray:
    """Clipped about the median. Where nearly all values are equal, the rest are no outliers."""
    ordered, last = np.sort(values, axis=0), np.maximum(observed_counts(values) - 1, 0)
    edge = np.minimum(np.maximum(last // 20, 1), last)
    low, *middle, high = np.take_along_axis(
        ordered, np.array([edge, last // 2, (last + 1) // 2, last - edge]), axis=0
    )
    reach = np.where(high > low, _PULLED_IN_AT * (high - low) / _NORMAL_RANGE, np.inf)
    centre = sum(middle) / 2
    return np.asarray(np.clip(values, centre - reach, centre + reach, out=np.empty_like(values)))


def standardized(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With outliers pulled in, and the centre and the scale, which is NaN if nothing moves."""
    tame = pulled_in(time_adjacent(values))
    moves = np.fmax.reduce(tame) > np.fmin.reduce(tame)
    centre, counts = mean_of(tame), np.maximum(observed_counts(tame), 2)
    tame -= centre
    scale = np.where(moves, np.sqrt(mean_of(tame * tame) * counts / (counts - 1)), np.nan)
    tame /= scale
    return tame, centre, scale


def lagged(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row the last value observed before it, and the last of all."""
    carried = values
    if has_gaps(values[1:]):  # a filter leaves the first row empty, with nothing to carry there
        rows = np.arange(len(values)).reshape(-1, 1, 1) * ~np.isnan(values)
        carried = np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)
    before = np.empty_like(values)
    before[0], before[1:] = np.nan, carried[:-1]
    return before, carried[-1].copy()
