"""The lag-one autocorrelation with its bias correction, and tests of serial correlation.

Time is the first axis and series the last; any members of a batch come between. The
compiled twins at the end take time last. They serve ``monitor``, which works through one member at
a time, and Numba is loaded only when one of them is called.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, special

from cpxr.numerics.arrays import zero_filled
from cpxr.numerics.compiled import compiled, compiled_sums

_TINY = 1e-300  # keeps a constant series from dividing by zero


def lag_one_autocorrelation(values: np.ndarray, squares: float | None = None) -> np.ndarray:
    """sum_t x_t x_(t-1) / sum_t x_t^2, for each column of centred (time, ...) values.

    With gaps (NaN), the numerator runs over the observed pairs, and the denominator is their number
    plus one, times the mean square. ``squares`` replaces the denominator where the caller knows it.
    """
    known = zero_filled(values)
    products = (known[1:] * known[:-1]).sum(axis=0)
    if squares is not None:
        return np.asarray(products / squares)
    variances = np.square(known).sum(axis=0) / (~np.isnan(values)).sum(axis=0)
    return np.asarray(products / (observed_pairs(values) + 1) / np.maximum(variances, _TINY))


def observed_pairs(values: np.ndarray) -> np.ndarray:
    """For each column of (time, ...) values, how many neighbours are both observed; at least 1."""
    seen = ~np.isnan(values)
    return np.asarray(np.maximum((seen[1:] & seen[:-1]).sum(axis=0), 1))


def bias_corrected_ar1(estimate: Any, n: Any, slope: int, most: float, means: int = 1) -> Any:
    """r + means (1 + slope r) / n, kept within [0, most], for an estimate r from n observations.

    After a mean is fitted, the bias of r in an AR(1) is about -(1 + 3 r) / n if r is the
    least-squares slope, and -(1 + 4 r) / n if it is the sample autocorrelation (Kendall 1954;
    Marriott and Pope 1954). Multiplying by the number of fitted ``means``, one for each regime, is
    our approximation. It takes numbers or arrays, and Numba can compile it.
    """
    return np.minimum(np.maximum(estimate + means * (1 + slope * estimate) / n, 0.0), most)


def serial_scores(standard: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Normal deviates for positive autocorrelation in centred series of unit variance.

    With q_t = sum_k w_k (x_t x_(t-k) + 1 / n) and w_k = 1 - (k - 1) / lags, the deviate is
    sum q_t / sqrt(sum q_t^2). The 1 / n undoes the bias from the fitted mean, and normalising by
    the q_t themselves keeps the level under heavy tails. Return the deviates by (..., series),
    and by (...) those of the series' mean q_t, which keep it under cross-correlation too.
    """
    known, (weights, taken_by_mean) = zero_filled(standard), _lag_weights(len(standard), lags)
    products = np.empty_like(known)
    if lags == 1:
        products[0], products[1:] = 0, known[:-1]
    else:
        ndimage.convolve1d(known, weights, 0, products, "constant", origin=-((lags + 1) // 2))
    products *= known
    products += taken_by_mean.reshape(-1, *[1] * (known.ndim - 1))
    each = _normalised(products)
    return each, each[..., 0] if each.shape[-1] == 1 else _normalised(products.mean(axis=-1))


def is_correlated(standard: np.ndarray, lags: int, level: np.ndarray | float) -> np.ndarray:
    """By member, whether any series (after Bonferroni) or all pooled reject, at half the level."""
    each, pooled = serial_scores(standard, lags)
    alone = -special.ndtri(level / 2 / each.shape[-1])
    return np.asarray((each.max(axis=-1) > alone) | (pooled > -special.ndtri(level / 2)))


def _lag_weights(n: int, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """The w_k from lag 0, which has none, and by time the sum of w_k / n over the lags it has."""
    weights = np.arange(lags + 1, 0, -1) / lags * (np.arange(lags + 1) > 0)
    return weights, np.cumsum(weights)[np.minimum(np.arange(n), lags)] / n


def _normalised(products: np.ndarray) -> np.ndarray:
    """sum q / sqrt(sum q^2), along time."""
    squares = np.einsum("t...,t...->...", products, products)
    return np.asarray(products.sum(axis=0) / np.sqrt(squares))


_compiled_bias_correction = compiled(bias_corrected_ar1)


@compiled_sums
def compiled_lag_one(standard: np.ndarray) -> tuple[float, int]:
    """``lag_one_autocorrelation`` of one series of unit variance, and its number of observations.

    Unlike there, the last value that was observed serves as the lag across a gap.
    """
    count, total = len(standard), 0.0
    for time in range(count - 1):
        total += standard[time] * standard[time + 1]
    if math.isnan(total):
        count, total, before = 0, 0.0, 0.0
        for time in range(len(standard)):
            seen = not math.isnan(standard[time])
            count += seen
            total += (standard[time] if seen else 0.0) * before
            before = standard[time] if seen else before
    return total / max(count - 1, 1), max(count, 1)


@compiled
def compiled_ar1(standard: np.ndarray, most: float) -> tuple[float, float]:
    """``bias_corrected_ar1`` of ``compiled_lag_one``, and the latter as it is."""
    estimate, count = compiled_lag_one(standard)
    return float(_compiled_bias_correction(estimate, count, 4, most, 1)), estimate


class SerialTest(NamedTuple):
    """The weights and the working arrays of ``compiled_serial_scores``."""

    weights: tuple[float, ...]  # longest lag first; a tuple's length is known to the compiler
    taken_by_mean: np.ndarray  # (time,): the terms in 1 / n
    work: np.ndarray
    by_pairs: bool  # whether those terms count only for observed pairs, with the observed n

    @classmethod
    def of(cls, rows: int, lags: int, by_pairs: bool = False) -> "SerialTest":
        weights, taken_by_mean = _lag_weights(rows, lags)
        return cls(
            tuple(weights[:0:-1].tolist()), taken_by_mean, np.zeros((5, lags + rows)), by_pairs
        )


@compiled
def compiled_serial_scores(standard: np.ndarray, test: SerialTest, scores: np.ndarray) -> None:
    """``serial_scores`` of (series, time), into ``scores``: each series', then the pooled one."""
    (series, rows), lags = standard.shape, len(test.weights)
    padded, products, pooled = test.work[0], test.work[1, :rows], test.work[2, :rows]
    weights, taken_by_mean = test.weights, test.taken_by_mean
    for at in range(series):
        count = rows
        for time in range(rows):
            count -= math.isnan(standard[at, time])
            padded[lags + time] = 0.0 if math.isnan(standard[at, time]) else standard[at, time]
        terms = taken_by_mean
        # Otherwise a series with few neighbours has only those terms, and they are all positive.
        if test.by_pairs and count < rows:
            seen, terms = test.work[3], test.work[4, :rows]
            for time in range(rows):
                seen[lags + time] = 0.0 if math.isnan(standard[at, time]) else 1.0
            unit = 1 / max(count, 1)
            for time in range(rows):
                pairs = 0.0
                for lag in range(lags):
                    pairs += weights[lag] * seen[time + lag]
                terms[time] = seen[lags + time] * pairs * unit
        for time in range(rows):
            before = 0.0
            for lag in range(lags):
                before += weights[lag] * padded[time + lag]
            products[time] = padded[lags + time] * before + terms[time]
        scores[at] = _compiled_normalised(products)
        for time in range(rows if series > 1 else 0):
            pooled[time] = products[time] + (pooled[time] if at else 0.0)
    scores[series] = _compiled_normalised(pooled) if series > 1 else scores[0]


@compiled_sums
def _compiled_normalised(terms: np.ndarray) -> float:
    total = squares = 0.0
    for time in range(len(terms)):
        total += terms[time]
        squares += terms[time] * terms[time]
    return total / math.sqrt(squares)
