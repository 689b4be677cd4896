"""What happened to each series at a break: to its mean, variance and loadings."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpxr.methods.breaks.describe.regimes import FEWEST_FREEDOM, shift_scores, sum_error
from cpxr.methods.breaks.tuning import TUNING
from cpxr.numerics.arrays import TINY, descending_eigh

_ROUNDING = 1e-12  # of the largest eigenvalue


def moments(series: np.ndarray, breaks: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of a (time, series) table, each (regime, series)."""
    firsts, seen = [0, *breaks], ~np.isnan(series)
    counts = np.add.reduceat(seen, firsts, dtype=float)
    counts[counts == 0] = np.nan
    means = np.add.reduceat(np.where(seen, series, 0), firsts) / counts
    rest = np.where(seen, series - np.repeat(means, np.diff([*firsts, len(series)]), axis=0), 0)
    counts[counts == 1] = np.nan
    return means, np.sqrt(np.add.reduceat(rest**2, firsts) / (counts - 1))


def moment_scores(series: np.ndarray, breaks: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The change of the mean and of the variance in long-run standard errors, (break, series)."""
    means, deviations = moments(series, breaks)
    errors = np.full((2, *means.shape), np.nan)
    for regime, part in enumerate(np.split(series, breaks)):
        counts, rest = (~np.isnan(part)).sum(axis=0), part - means[regime]
        for error, terms in zip(errors, (rest, rest**2 - deviations[regime] ** 2), strict=True):
            error[regime] = sum_error(np.nan_to_num(terms))
            error[regime] /= np.where(counts - 1 >= FEWEST_FREEDOM, counts, np.nan)
    return shift_scores(means, errors[0]), shift_scores(deviations**2, errors[1])


def through_factors(
    series: np.ndarray, factors: np.ndarray, fitted: np.ndarray, seasonal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Map the factors' ``fitted`` and ``seasonal``, (time, factor), to (time, series).

    The map is each series' least-squares regression on a constant and the factors.
    """
    design = np.column_stack([np.ones(len(series)), factors])
    seen = ~np.isnan(series + design.sum(axis=1, keepdims=True))
    loadings = np.transpose(
        [
            np.linalg.lstsq(design[rows], one[rows])[0]
            for one, rows in zip(series.T, seen.T, strict=True)
        ]
    )
    return loadings[0] + fitted @ loadings[1:], seasonal @ loadings[1:]


def loading_scores(series: np.ndarray, factors: np.ndarray, breaks: Sequence[int]) -> np.ndarray:
    """How far each series' loadings moved apart from the rest in standard errors, (break, series).

    Factors that grow, shrink or turn change all loadings by one linear map. That map is fitted by
    least absolute deviations, so that the series which moved by themselves stand out from it.
    ``series`` is (time, series), and ``factors`` is (time, factor).
    """
    edges = [0, *breaks, len(series)]
    scores = np.zeros((len(breaks), series.shape[1]))
    for at in range(len(breaks)):
        both = factors[edges[at] : edges[at + 2]]
        both = both[~np.isnan(both).any(axis=1)]
        values, vectors = descending_eigh(np.atleast_2d(np.cov(both.T)))
        white = vectors / np.sqrt(np.maximum(values, _ROUNDING * values[0] + TINY))
        (old, old_noise), (new, new_noise) = (
            _loadings(series[start:stop], factors[start:stop] @ white)
            for start, stop in pairwise(edges[at : at + 3])
        )
        known = np.isfinite(old_noise + new_noise) & (old_noise + new_noise > 0)
        if known.sum() > 2 * old.shape[1] > 0 and new.size:
            scores[at, known] = _departures(
                old[known], new[known], old_noise[known], new_noise[known]
            )
    return scores


def _loadings(series: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The loadings on one regime's whitened factors, (series, factor), and their variances."""
    rows = ~np.isnan(factors).any(axis=1)
    series, factors = series[rows], factors[rows] - factors[rows].mean(axis=0)
    values, vectors = descending_eigh(factors.T @ factors / len(factors))
    factors = (
        factors
        @ vectors[:, values > TUNING.faint_factor]
        / np.sqrt(values[values > TUNING.faint_factor])
    )
    design = np.column_stack([np.ones(len(factors)), factors])
    loadings, noise = (
        np.zeros((series.shape[1], factors.shape[1])),
        np.full(series.shape[1], np.nan),
    )
    for column, one in enumerate(series.T):
        seen = ~np.isnan(one)
        if (freedom := seen.sum() - design.shape[1]) > FEWEST_FREEDOM:
            fitted = np.linalg.lstsq(design[seen], one[seen])[0]
            loadings[column] = fitted[1:]
            noise[column] = np.square(one[seen] - design[seen] @ fitted).sum() / freedom**2
    return loadings, noise


def _departures(
    old: np.ndarray, new: np.ndarray, old_noise: np.ndarray, new_noise: np.ndarray
) -> np.ndarray:
    """|new - old A| for each series, over its root mean square if nothing changed, (series,).

    A minimises the sum of those distances, by iteratively reweighted least squares. A distance
    within one standard error gets full weight.
    """
    unit = np.sqrt(old_noise + new_noise)[:, None]
    old, new, weights = old / unit, new / unit, np.ones((len(old), 1))
    for _ in range(TUNING.aligning_rounds):
        turn = np.linalg.lstsq(old * weights, new * weights)[0]
        distances = np.linalg.norm(new - old @ turn, axis=1)
        weights = 1 / np.sqrt(np.maximum(distances, 1))[:, None]
    by_chance = (new_noise * new.shape[1] + old_noise * np.vdot(turn, turn)) / unit[:, 0] ** 2
    return np.asarray(distances / np.sqrt(by_chance))
