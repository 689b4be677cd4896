"""Each regime's number of factors and loadings, and how far each label moved at a break."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from cpxr.numerics.arrays import TINY, fix_signs
from cpxr.stats.factors.cleaning import CleanPanel
from cpxr.stats.factors.tensor import (
    NEGLIGIBLE,
    count_above_noise,
    count_before_gap,
    project,
    spectrum,
    unfolded,
)
from cpxr.stats.half_samples import half_sample_weights, halves_of
from cpxr.stats.limits.multiple_tests import surviving

_MOST_ROUNDS, _SETTLED = 30, 1e-10
_ROUNDS_THAT_COUNT = 3  # later rounds keep the counts, so that they cannot cycle
_REWEIGHTINGS = 30
_MOST_UNDONE = 2  # only the loadings' scale depends on it, and not their space or shift


class Space(NamedTuple):
    """One dimension's loadings over a run of regimes in which they did not change.

    ``basis`` is orthonormal, (label, factor), in the units of the clean panel. Of the eigenvalues,
    ``above_noise`` stand above the noise, and the largest ratio follows ``strongest`` of them.
    ``variances`` is the sampling variance of each label's row, with ``freedom`` degrees of freedom.
    """

    basis: np.ndarray
    above_noise: int = 0
    strongest: int = 0
    variances: np.ndarray = np.empty(0)
    freedom: int = 0


def regime_spaces(panel: CleanPanel, edges: list[int], changed: np.ndarray) -> list[list[Space]]:
    """By regime and dimension. ``changed`` is (break, dimension), and the regimes are centred.

    This is the iterated projection of Barigozzi, He, Li and Trapani (2022): each dimension's basis
    is the leading eigenvectors of the data projected on the other dimensions' bases. Regimes that
    share a dimension's loadings are pooled for it.
    """
    start = [Space(b[:, :count]) for b, count in zip(panel.bases, panel.counts, strict=True)]
    spaces = [list(start) for _ in edges[1:]]
    runs = [
        (dimension, range(*ends))
        for dimension, marks in enumerate(changed.T)
        for ends in pairwise([0, *np.flatnonzero(marks) + 1, len(spaces)])
    ]
    for done in range(_MOST_ROUNDS if len(start) > 1 else 1):
        moved = 0.0
        for dimension, run in runs:
            old = spaces[run[0]][dimension]
            parts = [
                project(
                    panel.values[edges[j] : edges[j + 1]], [s.basis for s in spaces[j]], dimension
                )
                for j in run
            ]
            noise = np.mean(np.square(panel.noise[edges[run[0]] : edges[run[-1] + 1]]))
            new = _space(
                panel, dimension, parts, noise, old if done >= _ROUNDS_THAT_COUNT else None
            )
            width = max(old.basis.shape[1], new.basis.shape[1])
            moved = max(moved, width - np.square(old.basis.T @ new.basis).sum())
            for regime in run:
                spaces[regime][dimension] = new
        if moved < _SETTLED:
            break
    return spaces


def _space(
    panel: CleanPanel, dimension: int, parts: list[np.ndarray], noise: float, counted: Space | None
) -> Space:
    """From the projected data of the regimes of one run."""
    parts = [unfolded(part, dimension) for part in parts]
    fibres = np.concatenate([part.mT.reshape(-1, part.shape[1]) for part in parts])
    (samples, labels), options = fibres.shape, panel.options
    most = options.most(dimension, panel.sides)
    eigenvalues, vectors = spectrum(fibres, 0, most + 1)
    by_series = vectors if panel.is_vector else None
    above = min(count_above_noise(eigenvalues, noise, labels, samples, by_series), most)
    padded = np.append(eigenvalues, noise) if most == labels else eigenvalues
    count = options.given[dimension] or count_before_gap(padded, max(above, 1))
    count = counted.basis.shape[1] if counted else min(count, len(eigenvalues))
    strongest = count_before_gap(padded, max(above, 1), largest=True)
    basis = fix_signs(vectors[:, :count])
    # A label's loadings are its regression on the factors, so its errors are those of a mean.
    factors = fibres @ basis
    residuals, weights = fibres - factors @ basis.T, half_sample_weights(samples)
    variances, halves = np.zeros(labels), len(weights) // 2
    for factor in (factors / (np.square(factors).mean(axis=0) + TINY)).T:
        between = np.subtract(*halves_of(weights * factor @ residuals))
        variances += np.square(between).mean(axis=0) / 4
    return Space(basis, above, strongest, variances, halves)


class Shift(NamedTuple):
    """``basis`` is the later regime's, mapped to resemble the earlier. The rest is by label."""

    basis: np.ndarray
    distance: np.ndarray
    moved: np.ndarray


def shift(before: Space, after: Space, comparable: np.ndarray, level: float) -> Shift:
    """How far each label's loadings lie from where a common linear map would put them.

    Loadings are known only up to such a map. It is fitted by least absolute deviations, so it
    follows the labels that stayed, if those are the majority. The distance is in units of the root
    mean square row of loadings. Labels ``moved`` at a false discovery rate of ``level``. Those that
    are not ``comparable`` have no distance.
    """
    labels, gained = len(before.basis), after.basis.shape[1] >= before.basis.shape[1]
    fewer, more = (before.basis, after.basis) if gained else (after.basis, before.basis)
    weights = 1.0 * comparable[:, None]
    for _ in range(_REWEIGHTINGS):
        mapping = np.linalg.lstsq(fewer * weights, more * weights)[0]
        squares = np.square(more - fewer @ mapping).sum(axis=1)
        weights = (comparable * (squares + NEGLIGIBLE) ** -0.25)[:, None]
    left, stretches, right = np.linalg.svd(mapping)
    # Undoing the map lets the labels that stayed keep their values, unless most of them moved.
    count, stretches = len(mapping), np.clip(stretches, 1 / _MOST_UNDONE, _MOST_UNDONE)
    if gained:  # the new factors come last
        rotated = more @ np.hstack([right[:count].T / stretches @ left.T, right[count:].T])
        rotated[:, count:] = fix_signs(rotated[:, count:])
    else:
        rotated = fewer @ (left * stretches) @ _in_order(right[:count])
    variances = before.variances + after.variances + NEGLIGIBLE
    ratios = squares / np.maximum(variances, np.median(variances))
    p_values = special.fdtrc(
        max(count, 1), max(count, 1) * min(before.freedom, after.freedom), ratios
    )
    distance = np.where(comparable, np.sqrt(squares * labels / more.shape[1]), np.nan)
    moved = surviving(np.where(comparable, p_values, 1), level)
    return Shift(rotated, distance, moved)


def _in_order(kept: np.ndarray) -> np.ndarray:
    """The rotation that brings the (kept, earlier) directions nearest to earlier factors."""
    nearest = np.sort(np.argsort(-np.square(kept).sum(axis=0))[: len(kept)])
    left, _, right = np.linalg.svd(kept[:, nearest])
    return np.asarray(left @ right)


def aligned(spaces: Sequence[Space], comparable: Sequence[np.ndarray], level: float) -> list[Shift]:
    """One dimension's regimes in turn. The first, and those without a change, have no distance."""
    labels = len(spaces[0].basis)
    shifts = [Shift(spaces[0].basis, np.zeros(labels), np.zeros(labels, bool))]
    for (before, after), known in zip(pairwise(spaces), comparable, strict=True):
        basis = shifts[-1].basis
        if after is before:
            shifts.append(shifts[0]._replace(basis=basis))
        else:
            shifts.append(shift(before._replace(basis=basis), after, known, level))
    return shifts
