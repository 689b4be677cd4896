"""The regime behind an alarm: when it began, how far each series moved, and what is wild in it.

Arrays are (time, member, series or channel), with the newest time first.
"""

import math

import numpy as np

from cpxr.numerics.arrays import observed_counts, zero_filled
from cpxr.scan.limits import SHORTEST
from cpxr.scan.series.moments import mean_of, spread_of, time_adjacent


def _so_far(values: np.ndarray) -> np.ndarray:
    return np.cumsum(zero_filled(values), axis=0)


def estimates(values: np.ndarray, regressor: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """For each length of regime, its mean or its slope on ``regressor``, and the weight of that."""
    weights, products = _so_far(1.0 * ~np.isnan(values)), _so_far(values)
    if regressor is not None:
        counts, steps = np.maximum(weights, 1), regressor - zero_filled(regressor[0]) + 0 * values
        means = _so_far(steps) / counts
        products = _so_far(steps * values) - means * products
        weights = np.maximum(_so_far(steps * steps) - counts * means**2, 0) * (weights >= SHORTEST)
    return products / np.where(weights > 0, weights, np.nan), weights


def regime_lengths(scores: np.ndarray, pooled: np.ndarray, sign: int) -> np.ndarray:
    """By maximum likelihood. Unless all are ``pooled``, faint channels would drown the others."""
    squares = np.square(np.maximum(sign * scores, 0) if sign else scores)
    floor = np.minimum(2 * math.log(scores.shape[2]), squares.max(axis=(0, 2)) / 2) * ~pooled
    return np.asarray(np.maximum(squares - floor[:, None], 0).sum(axis=2).argmax(axis=0) + 1)


def standing_out(errors: np.ndarray, mean_scale: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """The newest row against the others, by series and for their mean; NaN unless over ``limit``.

    ``errors`` are in the old regime's standard deviations, and their mean has ``mean_scale``. A few
    rows say little of the spread, so it is allowed to be higher, and never below the old one.
    """
    if errors.shape[-1] > 1:
        counts = np.maximum((~np.isnan(errors)).sum(axis=-1, keepdims=True), 1)
        total = np.ascontiguousarray(zero_filled(errors)).sum(axis=-1, keepdims=True)
        missing = np.isnan(errors).all(axis=-1, keepdims=True)
        mean = np.where(missing, np.nan, total / counts / mean_scale)
        errors = np.concatenate([errors, mean], axis=-1)
    before = time_adjacent(errors[1:])
    counts = observed_counts(before)
    free, spread = np.maximum(counts - 1, 1), spread_of(before)
    departure = (errors[0] - mean_of(before)) / np.sqrt(1 + 1 / (free + 1))
    clear = np.abs(departure) > limit * np.maximum(spread * (1 + 2 / np.sqrt(free)), 1)
    return np.where(clear & (counts >= SHORTEST), departure / np.maximum(spread, 1), np.nan)
