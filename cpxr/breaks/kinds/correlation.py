"""A change in how the series move together, or follow one another. No one series shows it."""

from collections.abc import Callable, Sequence
from itertools import pairwise, starmap

import numpy as np

from cpxr.numerics.arrays import descending_eigh

FEW = 8  # series whose every pair is watched; of more, that many principal components at most


def together(shocks: np.ndarray) -> np.ndarray:
    """By product and time: the scores of a change in the correlation of (series, time) shocks."""
    own = _components(shocks)
    first, second = np.triu_indices(len(own))
    return np.asarray(own[first] * own[second] * np.where(first == second, 0.5**0.5, 1)[:, None])


def following(residuals: np.ndarray, seen: np.ndarray) -> Callable[[Sequence[int]], np.ndarray]:
    """The scores of the coefficients of a VAR(1) that is fitted anew between any edges."""
    past = whitened_components(np.roll(residuals, 1, axis=1) * seen)
    now = residuals * seen
    shocks = whitened_components(now - (now @ past.T / len(seen)) @ past)

    def scores(edges: Sequence[int]) -> np.ndarray:
        rest = shocks.copy()
        for rows in starmap(slice, pairwise(edges)):
            rest[:, rows] -= np.linalg.lstsq(past[:, rows].T, rest[:, rows].T)[0].T @ past[:, rows]
        return np.asarray((rest[:, None] * past).reshape(-1, len(seen)))

    return scores


def _components(shocks: np.ndarray) -> np.ndarray:
    return whitened_components(_tamed(whitened_components(shocks), shocks))


def _tamed(white: np.ndarray, raw: np.ndarray | None = None) -> np.ndarray:
    """Shrink the times at which all is large, so that volatility is not taken for correlation."""
    lengths = np.square(white if raw is None or len(raw) <= FEW else raw).mean(axis=0)
    return np.asarray(white / np.sqrt(1 + lengths / (lengths.mean() + 1e-300)))


def whitened_components(values: np.ndarray) -> np.ndarray:
    """Of many series, the components that rise above noise (Marchenko and Pastur 1967)."""
    series, n = values.shape
    values = values / np.sqrt(np.square(values).mean(axis=1, keepdims=True) + 1e-300)
    variances, vectors = descending_eigh(
        (values @ values.T if series <= n else values.T @ values) / n
    )
    floor = 1e-9 if series <= FEW else (1 + (series / n) ** 0.5) ** 2
    kept = slice(int(np.clip((variances > floor).sum(), 1, FEW)))
    if series > n:
        return np.asarray(vectors[:, kept].T * n**0.5)
    return np.asarray(vectors[:, kept].T @ values / np.sqrt(variances[kept, None] + 1e-300))
