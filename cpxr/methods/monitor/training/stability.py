"""Where the last stable stretch of a training window starts, for each series.

This is binary segmentation that follows only the later part. A step is looked for in the
residuals, in their products with each watched regressor (a new slope), and in their root
differences (a new volatility). The test is ours: a Gaussian likelihood ratio on an effective sample
size, against the critical value of a scan of all windows, which is conservative for one split.
"""

import math

import numpy as np

from cpxr.methods.monitor.alarms.critical_values import critical_value
from cpxr.methods.monitor.members import of_members
from cpxr.methods.monitor.model import root_differences
from cpxr.methods.monitor.series.baseline import Baseline
from cpxr.methods.monitor.series.diagnostics import heavy_tails, kurtosis_score
from cpxr.methods.monitor.series.moments import (
    count_and_mean,
    mean_of,
    standardized,
    time_adjacent,
    time_last,
)
from cpxr.methods.monitor.series.streams import present_series
from cpxr.methods.monitor.settings import ScanSettings
from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.compiled import compiled
from cpxr.stats.autocorrelation import compiled_ar1

_COUNT, _DATE, _EXPLAINED, _KURTOSIS = range(4)  # the rows that ``_best_steps`` fills
_LEAST_VARIANCE = 1e-12  # a step can fit a series exactly


def stable_starts(
    table: np.ndarray,
    design: np.ndarray | None,
    regressors: np.ndarray,
    settings: ScanSettings,
    standard: np.ndarray,
) -> np.ndarray:
    """By (member, series), the first row after the last break, or 0.

    Each series is cut at its clearest break, refitted and searched again. ``table`` and its
    ``standard`` residuals are (time, member, series), and ``regressors`` are ``slope_regressors``.
    """
    starts = found = _clearest_breaks(standard, regressors, settings)
    members, rows = np.arange(table.shape[1]), np.arange(len(table))[:, None, None]
    while (again := found.any(axis=1)).any():
        members = members[again]
        later = np.where(rows < starts[members], np.nan, table[:, members])
        standard = Baseline.learnt(later, of_members(design, members, 1), settings)[2]
        found = _clearest_breaks(standard, of_members(regressors, members, 2), settings)
        starts[members] = np.maximum(starts[members], found)
    return starts


def _clearest_breaks(
    standard: np.ndarray, regressors: np.ndarray, settings: ScanSettings
) -> np.ndarray:
    """By (member, series), the first row after the most significant step in any score, or 0."""
    scores = [standard]
    for regressor in np.moveaxis(regressors, 1, 0):
        regressor = time_adjacent(regressor + 0 * standard)  # with the series' gaps
        scores.append(standardized((regressor - mean_of(regressor)) * standard)[0])
    if settings.watch != "level":
        scores.append(standardized(root_differences(standard)[0])[0])
    _best_steps(time_last(standard), steps := np.empty((4, *standard.shape[1:])))
    # The level is split over two sides and all rows, series and scores.
    present = present_series(steps[_KURTOSIS], settings.format_3_rule)
    rows, limit = len(standard), np.empty(present.shape)
    for series in np.unique(present).tolist():
        rate = TUNING.stability_level / (2 * rows * series * len(scores))
        limit[present == series] = critical_value(rate, rows)
    limit = limit * (1 + TUNING.stability_tail_inflation * heavy_tails(steps[_KURTOSIS]))
    best, dates = np.ones(standard.shape[1:]), np.zeros(standard.shape[1:], int)
    for score in scores:
        if score is not standard:
            _best_steps(time_last(score), steps)
        ratios = _likelihood_ratios(score, steps, limit) / limit**2
        best, dates = np.maximum(ratios, best), np.where(ratios > best, steps[_DATE], dates)
    return dates.astype(int)


@compiled
def _best_steps(columns: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` (4, member, series) with each centred series' least-squares step in the mean.

    A step after k of n values, whose sum is S, explains n S^2 / (k (n - k)) of the squares.
    """
    shortest = TUNING.shortest_window
    for member in range(columns.shape[0]):
        for series in range(columns.shape[1]):
            column = columns[member, series]
            count, before, total, date, best = 1.0 * count_and_mean(column)[0], 0.0, 0.0, 1, 0.0
            for time in range(len(column)):
                if not math.isnan(column[time]):
                    before, total = before + 1, total + column[time]
                    balance = before * (count - before)
                    both_long_enough = balance >= shortest * (count - shortest)
                    gain = total * total / balance if both_long_enough else 0.0
                    date, best = (time + 1 if gain > best else date), max(best, gain)
            out[_COUNT, member, series], out[_DATE, member, series] = count, date
            out[_EXPLAINED, member, series] = best * count if count >= 2 * shortest else 0.0
            out[_KURTOSIS, member, series] = kurtosis_score(column)


def _likelihood_ratios(standard: np.ndarray, steps: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """By (member, series), n' log(1 + explained / residual squares) for the best step.

    n' = n (1 - r) / (1 + r) is the effective sample size, with r the AR(1) coefficient of what the
    step leaves. The ratio is left at 0 where even n' = n could not reach the square of ``limit``.
    """
    counts, dates, explained, _ = steps
    ratios = np.zeros(explained.shape)
    if (possible := explained > limit**2 * (1 - explained / np.maximum(counts, 1))).any():
        residuals = time_adjacent(standard[:, possible, None])
        later = (np.arange(len(residuals))[:, None] >= dates[possible])[..., None]
        for side in (later, ~later):
            residuals -= side * mean_of(np.where(side, residuals, np.nan))
        variance = np.maximum(mean_of(residuals * residuals), _LEAST_VARIANCE)
        columns = time_last(residuals / np.sqrt(variance))[:, 0]
        ar1 = np.array([compiled_ar1(column, TUNING.most_ar1)[0] for column in columns])
        effective = np.maximum(counts[possible] * (1 - ar1) / (1 + ar1), 1)
        signal_to_noise = explained[possible] / counts[possible] / variance[:, 0]
        ratios[possible] = effective * np.log1p(signal_to_noise)
    return ratios
