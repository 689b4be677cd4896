"""One pass over training residuals: each series' AR(1) filter, and three tests of white noise.

Each test gives a normal deviate, which becomes a degree of departure between 0 and 1. The degrees
switch on the allowances in ``noise``, so Gaussian white noise seldom pays for any.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from cpxr.errors import joined
from cpxr.methods.monitor.series.moments import (
    count_and_mean,
    filter_ar1,
    standard_deviation,
    standardize,
    time_last,
)
from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.compiled import compiled, compiled_sums
from cpxr.stats.autocorrelation import SerialTest, compiled_ar1, compiled_serial_scores

SERIAL, CLUSTERING, TAILS = range(3)  # the rows of ``Diagnostics.departures``
_DEPARTURES = ("serial correlation", "volatility clustering", "heavy or skewed tails")
_LEAST_DEVIATION = 1e-9  # the absolute values of a two-valued series can be constant


class Diagnostics(NamedTuple):
    """By (member, series). The last two have one more column, for all series together."""

    observed: np.ndarray  # the count
    ar1: np.ndarray
    lag_one: np.ndarray  # the sample autocorrelation, which unlike ``ar1`` may be negative
    last: np.ndarray  # the last residual that was observed
    centre: np.ndarray  # of the filtered residuals, like the next two
    scale: np.ndarray
    kurtosis: np.ndarray  # a normal deviate, like the next two
    autocorrelation: np.ndarray  # of the unfiltered residuals
    clustering: np.ndarray  # the autocorrelation of the filtered residuals' absolute values

    @classmethod
    def of(cls, residuals: np.ndarray, standard: np.ndarray, format_3_rule: bool) -> "Diagnostics":
        """Both are (time, member, series); ``standard`` is winsorized and has unit variance."""
        rows, members, series = residuals.shape
        found = cls(*np.full((7, members, series), np.nan), *np.empty((2, members, series + 1)))
        test = SerialTest.of(rows, TUNING.diagnostic_lags, by_pairs=not format_3_rule)
        work = np.empty((2, series, rows))
        _diagnose(time_last(residuals), time_last(standard), test, work, found)
        return found

    @property
    def departures(self) -> np.ndarray:
        """The degrees of serial correlation, clustering and heavy tails, by (3, member, 1)."""
        serial = map(_one_or_all, (self.autocorrelation, self.clustering))
        return np.array([*map(_degree, serial), heavy_tails(self.kurtosis)])


def in_words(departures: np.ndarray) -> np.ndarray:
    """By member, the names of the departures whose degree is above 0."""
    words = [
        joined([name for at, name in enumerate(_DEPARTURES) if code >> at & 1]) or "none"
        for code in range(2 ** len(_DEPARTURES))
    ]
    codes = (departures[..., 0].T > 0) @ 2 ** np.arange(len(_DEPARTURES))
    return np.asarray(np.array(words, object)[codes])


def _one_or_all(deviates: np.ndarray) -> np.ndarray:
    """By member, the larger of the pooled deviate and the top series' after Bonferroni."""
    each, pooled = deviates[:, :-1], deviates[:, -1]
    if each.shape[1] == 1:
        return pooled
    chance = special.ndtr(-np.fmax.reduce(each, axis=1)) * (~np.isnan(each)).sum(axis=1)
    return np.asarray(np.fmax(pooled, -special.ndtri(np.minimum(chance, 1))))


def heavy_tails(scores: np.ndarray) -> np.ndarray:
    """By (member, 1), the degree of sum(scores) / sqrt(p), for (member, p) kurtosis scores."""
    seen = ~np.isnan(scores)
    return _degree(np.where(seen, scores, 0).sum(axis=1) / np.sqrt(np.maximum(seen.sum(axis=1), 1)))


def _degree(deviates: np.ndarray) -> np.ndarray:
    """By (member, 1), a straight line from 0 to 1 over ``TUNING.diagnostic_range``; 0 for NaN."""
    start, end = TUNING.diagnostic_range
    return np.asarray(np.minimum(np.fmax((deviates[:, None] - start) / (end - start), 0), 1))


@compiled_sums
def kurtosis_score(standard: np.ndarray) -> float:
    """(mean x^4 - 3) / sqrt(24 / n): a standardised series' excess kurtosis as a z-score."""
    count, total = 0, 0.0
    for time in range(len(standard)):
        fourth = standard[time] ** 4
        count += not math.isnan(fourth)
        total += 0.0 if math.isnan(fourth) else fourth
    return (total / count - 3) * math.sqrt(count / 24)


@compiled
def _to_standard_sizes(values: np.ndarray) -> None:
    """Replace one series by its absolute values, standardised."""
    for time in range(len(values)):
        values[time] = abs(values[time])
    count, mean = count_and_mean(values)
    unit = 1 / max(standard_deviation(values, count, mean), _LEAST_DEVIATION)
    for time in range(len(values)):
        values[time] = (values[time] - mean) * unit


@compiled
def _diagnose(
    residuals: np.ndarray,
    standard: np.ndarray,
    test: SerialTest,
    work: np.ndarray,
    found: Diagnostics,
) -> None:
    """Fill in ``found`` from (member, series, time) arrays."""
    filtered, scaled = work[0], work[1]
    for member in range(len(residuals)):
        for series in range(residuals.shape[1]):
            at = member, series
            found.observed[at] = count_and_mean(standard[at])[0]
            found.ar1[at], found.lag_one[at] = compiled_ar1(standard[at], TUNING.most_ar1)
        filter_ar1(residuals[member], found.ar1[member], found.last[member], filtered)
        for series in range(residuals.shape[1]):
            at = member, series
            found.centre[at], found.scale[at] = standardize(filtered[series], scaled[series])
            found.kurtosis[at] = kurtosis_score(scaled[series])
            _to_standard_sizes(scaled[series])
        compiled_serial_scores(standard[member], test, found.autocorrelation[member])
        compiled_serial_scores(scaled, test, found.clustering[member])
