"""Means, winsorized scales and AR(1) filters of series with gaps.

Arrays are (time, member, series), and compiled loops see them as (member, series, time). A column
is one series. Each is summed by itself, so its result does not depend on the others in a stack.
"""

import math

import numpy as np

from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.compiled import compiled, compiled_sums, plain

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples, modulo 1, are evenly scattered pivots
# The steps of ``_has_no_outliers``, in standard deviations. They affect only its speed.
_SCREEN_START, _SCREEN_STEP = 2.75, 0.25


def time_last(values: np.ndarray) -> np.ndarray:
    """From (time, member, series) to contiguous (member, series, time)."""
    return plain(values.transpose(1, 2, 0))


def time_first(columns: np.ndarray) -> np.ndarray:
    """A view that undoes ``time_last``."""
    return columns.transpose(2, 0, 1)


def time_adjacent(values: np.ndarray) -> np.ndarray:
    """The same array with time fastest in memory, so a sum over time rounds alike in any stack."""
    return time_first(time_last(values))


@compiled_sums
def count_and_mean(column: np.ndarray) -> tuple[int, float]:
    """The number of observed values, and their mean; 0 if there are none."""
    count, total = 0, 0.0
    for time in range(len(column)):
        seen = not math.isnan(column[time])
        count += seen
        total += column[time] if seen else 0.0
    return count, total / max(count, 1)


@compiled_sums
def standard_deviation(column: np.ndarray, count: int, mean: float) -> float:
    """That of the observed values, with the divisor ``count`` - 1."""
    total = 0.0
    for time in range(len(column)):
        square = (column[time] - mean) ** 2
        total += 0.0 if math.isnan(square) else square
    return math.sqrt(total / max(count - 1, 1))


@compiled
def _fill_moments(columns: np.ndarray, moments: np.ndarray) -> None:
    for member in range(columns.shape[0]):
        for series in range(columns.shape[1]):
            count, mean = count_and_mean(columns[member, series])
            moments[0, member, series], moments[1, member, series] = count, mean
            if len(moments) > 2:
                moments[2, member, series] = standard_deviation(
                    columns[member, series], count, mean
                )


def moments_of(values: np.ndarray, how_many: int) -> np.ndarray:
    """By (``how_many``, member, series): the count, the mean and, third, the standard deviation."""
    _fill_moments(time_last(values), moments := np.empty((how_many, *values.shape[1:])))
    return moments


def mean_of(values: np.ndarray) -> np.ndarray:
    """By (member, series), the mean of the observed values."""
    return np.asarray(moments_of(values, 2)[1])


@compiled
def count_outside(column: np.ndarray, centre: float, radius: float) -> tuple[int, int]:
    """How many values are below ``centre - radius``, and how many above ``centre + radius``."""
    below = above = 0
    for time in range(len(column)):
        below += column[time] < centre - radius
        above += column[time] > centre + radius
    return below, above


@compiled
def select(values: np.ndarray, start: int, stop: int, rank: int) -> float:
    """Quickselect: return the value of this rank, and partition ``values[start:stop]`` about it."""
    position = 0.0
    while stop - start > 1:
        position = (position + _GOLDEN_RATIO) % 1
        pivot = values[start + int(position * (stop - start))]
        cut = _partition(values, start, stop, pivot, False)
        if cut == start:
            cut = _partition(values, start, stop, pivot, True)
            if rank < cut:
                break
        start, stop = (start, cut) if rank < cut else (cut, stop)
    return float(values[rank])


@compiled
def _partition(values: np.ndarray, start: int, stop: int, pivot: float, or_equal: bool) -> int:
    """Move the values below the pivot (``or_equal`` to it) to the front, and say where they end."""
    cut = np.uint64(start)
    for at in range(np.uint64(start), np.uint64(stop)):
        value = values[at]
        values[at], values[cut] = values[cut], value
        cut += np.uint64((value < pivot) | (or_equal & (value == pivot)))
    return int(np.int64(cut))


@compiled
def _has_no_outliers(
    column: np.ndarray, count: int, trimmed: int, mean: float, deviation: float
) -> bool:
    """Prove by counting, which is far faster than ranking, that ``_winsorize`` would clip nothing.

    Suppose that all values are within ``farthest`` of the mean, and the median within ``step``.
    Then nothing is clipped if the trimmed range is wide enough, which it is if more than
    ``trimmed`` values lie beyond ``half_range`` on each side. False means only that this failed.
    """
    step, farthest = _SCREEN_STEP * deviation, _SCREEN_START * deviation
    while max(count_outside(column, mean, farthest)):
        farthest += step
        if farthest > TUNING.winsorize_at * deviation or not step:
            return False
    half_range = (farthest + step) * TUNING.robust_range[1] / TUNING.winsorize_at / 2
    is_wide = min(count_outside(column, mean, half_range)) > trimmed
    return is_wide and 2 * max(count_outside(column, mean, step)) < count


@compiled
def _winsorize(column: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Clip at ``TUNING.winsorize_at`` robust standard deviations from the median, into ``out``.

    The robust standard deviation is the range without a share of the values at each end, over the
    same range of a standard normal. If that is zero, nothing is clipped. Return the mean and the
    standard deviation of the result; the latter is NaN for a constant column.
    """
    parts, normal_range = TUNING.robust_range
    count, mean = count_and_mean(column)
    deviation, last = standard_deviation(column, count, mean), count - 1
    trimmed, low, high = min(max(last // parts, 1), last // 2), -math.inf, math.inf
    if count and not _has_no_outliers(column, count, trimmed, mean, deviation):
        filled = 0
        for time in range(len(column)):
            out[filled] = column[time]  # the next value overwrites a gap
            filled += not math.isnan(column[time])
        half = count // 2
        upper = select(out, 0, count, half)
        lower = upper if count % 2 else -math.inf
        for at in range(0 if count % 2 else half):
            lower = max(lower, out[at])
        median = (upper + lower) / 2
        top = select(out, half, count, max(last - trimmed, half))
        trimmed_range = top - select(out, 0, half, trimmed)
        if trimmed_range > 0:
            radius = TUNING.winsorize_at * trimmed_range / normal_range
            low, high = median - radius, median + radius
        elif not max(count_outside(column, median, 0.0)):
            deviation = np.nan
    for time in range(len(column)):
        value = low if column[time] < low else column[time]
        out[time] = high if value > high else value
    if high < math.inf:
        mean = count_and_mean(out)[1]
        deviation = standard_deviation(out, count, mean)
    return (mean, deviation) if count else (np.nan, np.nan)


@compiled
def standardize(column: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Winsorize into ``out`` with mean 0 and variance 1, and return the centre and the scale."""
    centre, scale = _winsorize(column, out)
    unit = 1 / scale
    for time in range(len(out)):
        out[time] = (out[time] - centre) * unit
    return centre, scale


@compiled
def _winsorize_all(columns: np.ndarray, scaled: bool, out: np.ndarray, moments: np.ndarray) -> None:
    for member in range(columns.shape[0]):
        for series in range(columns.shape[1]):
            column, target = columns[member, series], out[member, series]
            centre, scale = standardize(column, target) if scaled else _winsorize(column, target)
            moments[0, member, series], moments[1, member, series] = centre, scale


def _winsorized(values: np.ndarray, scaled: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    columns, moments = time_last(values), np.empty((2, *values.shape[1:]))
    _winsorize_all(columns, scaled, out := np.empty_like(columns), moments)
    return time_first(out), moments[0], moments[1]


def winsorized(values: np.ndarray) -> np.ndarray:
    """Each series with its outliers clipped, as ``_winsorize`` describes."""
    return _winsorized(values, scaled=False)[0]


def standardized(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each series winsorized and standardised, with the (member, series) centres and scales.

    The scale of a constant series is NaN.
    """
    return _winsorized(values, scaled=True)


@compiled
def filter_ar1(rows: np.ndarray, ar1: np.ndarray, last: np.ndarray, out: np.ndarray) -> None:
    """``ar1_filtered`` of (series, time) rows, into ``out``. It updates ``last``."""
    for series in range(len(rows)):
        coefficient, before = ar1[series], last[series]
        for time in range(rows.shape[1]):
            value = rows[series, time]
            out[series, time] = value - coefficient * before
            before = before if math.isnan(value) else value
        last[series] = before


def ar1_filtered(
    values: np.ndarray, ar1: np.ndarray | float, last: np.ndarray | float = np.nan
) -> tuple[np.ndarray, np.ndarray]:
    """x_t - ar1 * x_(t-1), where after a gap the lag is the last value that was observed.

    ``ar1`` and ``last``, the lag of the first row, are (member, series). The next lag is returned.
    """
    columns, zeros = time_last(values), np.zeros(values.shape[1:])
    out, lags = np.empty_like(columns), plain(last + zeros)
    rows, filtered = (array.reshape(-1, len(values)) for array in (columns, out))
    filter_ar1(rows, (ar1 + zeros).ravel(), lags.reshape(-1), filtered)
    return time_first(out), lags
