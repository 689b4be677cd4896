"""Isolated outliers, judged by their neighbours so that no break can make or hide one."""

import numpy as np
from scipy import ndimage

from cpxr.breaks import tuning
from cpxr.numerics.arrays import NORMAL_MAD
from cpxr.numerics.ranks import tie_share

_LONGEST_RUN = 9  # this many wild values in a row are outliers; more are a regime
_SPREAD_WINDOW = 31  # observations on each side from which the local spread comes


def excess(values: np.ndarray, shortest: int, recorded: np.ndarray | None = None) -> np.ndarray:
    """How far each outlier of a (time, series) table lies from its neighbours; 0 elsewhere.

    A run of ``shortest`` observations may be a regime, and is left alone. Gaps are passed over.
    Where a fit has been taken from the values, ties are read from those ``recorded``.
    """
    found, window = np.zeros(values.shape), 2 * min(shortest - 1, _LONGEST_RUN) + 1
    for column, series in enumerate(values.T):
        seen = ~np.isnan(series)
        if seen.sum() > 2:
            raw = series if recorded is None else recorded[:, column]
            found[seen, column] = _excess(series[seen], raw[seen], window)
    return found


def _excess(series: np.ndarray, recorded: np.ndarray, window: int) -> np.ndarray:
    # A running median follows a step exactly, and ignores a run shorter than half its window.
    departure = series - _neighbourly(series, window)
    distance = np.abs(departure)
    moved = recorded != _neighbourly(recorded, window)
    if not moved.any():
        return np.zeros(len(series))
    # Where a series is monotone it is its own median, and only its steps show its spread.
    steps = np.abs(np.diff(series, prepend=series[1])) / np.sqrt(2)
    typical = np.maximum(_local_size(distance), _local_size(steps))
    if ties := tie_share(recorded):  # the median distance can be zero, and all else far out
        typical[moved] = np.maximum(typical[moved], np.sqrt(ties) * _local_size(distance[moved]))
    reach = tuning.OUTLIER_REACH * typical / NORMAL_MAD
    return np.asarray(departure * _leaping(series, distance > reach, reach / 2))


def _leaping(series: np.ndarray, far: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """Of the far values, those that also lie well beyond the nearest others on both sides.

    Beside a step, and on the crest of a smooth series, a sound value is far from the median.
    """
    while far.any() and not far.all():
        suspects, others = np.flatnonzero(far), np.flatnonzero(~far)
        after = np.searchsorted(others, suspects)
        sides = series[others.take([after - 1, after], mode="clip")]
        beyond = np.abs(series[suspects] - np.clip(series[suspects], sides.min(0), sides.max(0)))
        if not (sound := suspects[beyond <= margin[suspects]]).size:
            break
        far[sound] = False
    return far


def _local_size(sizes: np.ndarray) -> np.ndarray:
    """On the wider of the two sides, so that a rise in variance is not taken for outliers."""
    padded = np.pad(_running_median(sizes, _SPREAD_WINDOW), _SPREAD_WINDOW // 2, mode="edge")
    return np.asarray(np.maximum(padded[: len(sizes)], padded[-len(sizes) :]))


def _neighbourly(series: np.ndarray, window: int) -> np.ndarray:
    """A mirror would double a run at either end, so the ends take the nearest whole window."""
    medians, half = _running_median(series, window), window // 2
    if half and len(series) >= window:
        medians[:half], medians[-half:] = medians[half], medians[-half - 1]
    return medians


def _running_median(series: np.ndarray, window: int) -> np.ndarray:
    half = min(window // 2, len(series) - 1)
    return np.asarray(ndimage.median_filter(series, 2 * half + 1, mode="mirror"))
