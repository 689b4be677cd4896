"""When the regime behind an alarm began, and how far each series has moved since.

Arrays are (time, member, series or channel), with the newest time first.
"""

import math

import numpy as np

from cpxr.numerics.arrays import zero_filled
from cpxr.scan.limits import SHORTEST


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
