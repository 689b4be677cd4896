"""What a training window shows of its noise: memory, common factors, and how far to trust it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from cpxr.numerics.arrays import zero_filled
from cpxr.scan.series.moments import counts_of, time_adjacent

_SHORT_WINDOW = 120  # observations, up to which wariness is at its full height
_MOST_FACTORS, _ROWS_PER_FACTOR = 8, 12
_ROWS_PER_COSINE, _FEWEST_COSINES = 15, 5
_COSINE_ERROR = 0.7  # about the standard error of a median of long-run ratios, times root series
_UNSEEN = 5  # swings slower than the window can show are taken for this multiple of those it does
_FILTERED = 0.5  # times their persistence: the share of a panel's spells that its filters expect


def wariness_of(shown: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """From 0 to 1, against spells that mimic a break and that the window may not have met.

    They come of memory and of wildness together, and a long window has met more of them.
    """
    memory, clustering, tails = shown
    rows = np.maximum(counts.max(axis=-1, keepdims=True), 1)
    unmet = np.clip(np.sqrt(_SHORT_WINDOW / rows), 0.5, 1)
    return np.asarray(unmet * (memory + np.maximum(clustering, tails)) / 2)


def factors_of(standard: np.ndarray, wanted: bool) -> tuple[np.ndarray, np.ndarray]:
    """The components beyond the Marchenko-Pastur edge, and the share of each to take out.

    Taking those shares out multiplies by the inverse of a spiked correlation matrix.
    """
    rows, members, series = standard.shape
    most = min(series - 1, _MOST_FACTORS, rows // _ROWS_PER_FACTOR) * wanted
    if not most:
        return np.zeros((0, members, series)), np.zeros((0, members, 1))
    counts = counts_of(standard)
    table = zero_filled(standard) / np.sqrt(np.maximum(counts, 1))
    _, roots, directions = np.linalg.svd(table.swapaxes(0, 1), full_matrices=False)
    present = (counts > 1).sum(axis=1, keepdims=True)
    values = roots[:, :most] ** 2
    edge = (
        1 + np.sqrt((present + 2) / np.maximum(np.median(counts, axis=1, keepdims=True), 2))
    ) ** 2
    clear = (values > edge) & (np.arange(most) < present - 1)
    left = present - (values * clear).sum(axis=1, keepdims=True)
    rest = np.maximum(left / np.maximum(present - clear.sum(axis=1, keepdims=True), 1), 0.01)
    shares = np.where(clear, 1 - rest / np.maximum(values, rest), 0)
    return directions[:, :most].swapaxes(0, 1).copy(), shares.T[..., None].copy()


def long_run_ratios(standard: np.ndarray) -> np.ndarray:
    """The variance of the slow swings over the plain one, by the first cosines (Müller 2007)."""
    rows = len(standard)
    cosines = fft.dct(zero_filled(standard), axis=0, norm="ortho")
    slow = time_adjacent(cosines[1 : 1 + max(_FEWEST_COSINES, round(rows / _ROWS_PER_COSINE))])
    return np.asarray(np.square(slow).mean(axis=0) * rows / np.maximum(counts_of(standard), 1))


def shared_excess(ratios: np.ndarray, active: np.ndarray) -> np.ndarray:
    """By (member, 1), the memory that the filters clearly leave in most series.

    One series' ratio is so noisy that among many some would be taken for white noise, and ring.
    """
    ordered = np.sort(np.where(active, ratios, np.inf), axis=-1)
    counts = np.maximum(active.sum(axis=-1, keepdims=True), 1)
    middle = np.take_along_axis(ordered, np.hstack([(counts - 1) // 2, counts // 2]), axis=-1)
    typical = np.nan_to_num(middle.mean(axis=-1, keepdims=True), posinf=0)
    error = _COSINE_ERROR / np.sqrt(counts)
    return np.asarray(_UNSEEN * np.maximum(typical - 1 - error, 0))


def unfiltered_share(persistence: np.ndarray, active: np.ndarray) -> np.ndarray:
    """By (member, 1), how much of the wariness a sum over the series needs."""
    total = np.ascontiguousarray(persistence * active).sum(axis=-1, keepdims=True)
    return np.asarray(1 - _FILTERED * total / np.maximum(active.sum(axis=-1, keepdims=True), 1))


def overlap_of(standard: np.ndarray) -> np.ndarray:
    """By (member, 1), how much the series' correlation swells the variance of a sum of squares."""
    if not standard.size:
        return np.ones((standard.shape[1], 1))
    table = np.ascontiguousarray(zero_filled(standard).swapaxes(0, 1))
    products = np.square(table @ table.mT if table.shape[1] < table.shape[2] else table.mT @ table)
    own = np.square(np.square(table).sum(axis=2)).sum(axis=1)
    rows = table.shape[1]
    found = (products.sum(axis=(1, 2)) - own) / (rows * (rows - 1)) / table.shape[2]
    return np.asarray(np.maximum(found, 1)[:, None])


@dataclass
class Noise:
    """It outlasts an alarm, since the few observations of a new regime could not tell it."""

    symptoms: np.ndarray
    persistence: np.ndarray
    factors: np.ndarray
    factor_shares: np.ndarray
    slow_excess: np.ndarray  # by channel: how far slow swings exceed those of white noise
    shared_excess: np.ndarray  # by member, like the rest
    overlap: np.ndarray
    wariness: np.ndarray
    pooled_wariness: np.ndarray
