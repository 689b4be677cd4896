"""Each regime's parameters in the data's units, and how far each moved at a break."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np

from cpxr.numerics.arrays import ROOT_TINY, TINY
from cpxr.stats.long_run import long_run_variance

Item = TypeVar("Item")

FEWEST_FREEDOM = 2  # residual degrees of freedom, below which there is no standard error
_ALIASED = 1e-7  # of a column's length, as in R's lm
_ROUNDING = 1e-14  # of a column's length before it was centred
_LARGEST_SCORE = 1e6  # standard errors; a noiseless change has infinitely many
_ROWS_AT_ONCE = 30_000


class Regime(NamedTuple):
    """``design`` is (row, term), and ``responses`` is (row, series).

    The design starts with the constant. ``has_terms`` says whether it has more than that and lags.
    """

    design: np.ndarray
    responses: np.ndarray
    has_terms: bool


def describe(regimes: Sequence[Regime]) -> list[np.ndarray]:
    """For each regime a (5, parameter) table, with the parameters in the order of ``VarShape``.

    Rows 0 and 1 hold the least-squares estimates and their standard errors. Rows 2 and 3 hold the
    same with means for intercepts and correlations for covariances, which are easier to compare
    across regimes. Row 4 starts with each series' residual sum of squares.
    """
    return in_groups(
        _described, regimes, lambda one: (*one.responses.shape, one.design.shape[1], one.has_terms)
    )


def in_groups(
    function: Callable[[Sequence[Item]], np.ndarray],
    items: Sequence[Item],
    shape: Callable[[Item], tuple[int, ...]],
) -> list[np.ndarray]:
    """Apply ``function`` to groups of items that fit in one array, and list its output by item.

    A ``shape`` has the rows, which must be similar, then the series and all else that must match.
    """
    keys = [(rows.bit_length(), *others) for rows, *others in map(shape, items)]
    order, found = sorted(range(len(items)), key=keys.__getitem__), dict[int, np.ndarray]()
    for (bits, series, *_), places in groupby(order, keys.__getitem__):
        alike, size = list(places), max((_ROWS_AT_ONCE >> bits) // series, 1)
        for group in (alike[first : first + size] for first in range(0, len(alike), size)):
            found.update(zip(group, function([items[at] for at in group]), strict=True))
    return [found[at] for at in range(len(items))]


def shift_scores(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """(b₂ - b₁) / √(se₁² + se₂²) along the first axis; 0 where one side is unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (values[1:] - values[:-1]) / np.hypot(errors[1:], errors[:-1])
    return np.where(np.isnan(scores), 0, scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE))


def sum_error(values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """√(n * long-run variance), the standard error of a sum along the first axis.

    If ``rows`` counts the values of padded columns, they must add up to zero.
    """
    size = np.maximum(np.abs(values).max(axis=0), TINY)  # fourth powers would overflow
    return np.asarray(size * np.sqrt(long_run_variance(values / size, rows) * len(values)))


def _described(regimes: Sequence[Regime]) -> np.ndarray:
    """The tables of ``describe``, (regime, 5, parameter), from (regime, column, row) arrays.

    Each estimate's error is a sum over the rows, so ``sum_error`` of its terms is a standard error
    that allows for serial correlation and unequal variance. A correlation's is by the delta method.
    """
    terms, series = regimes[0].design.shape[1], regimes[0].responses.shape[1]
    lengths = np.array([len(regime.design) for regime in regimes])
    table = np.zeros((len(regimes), terms + series, max(lengths.max(), 2)))
    for block, (design, responses, _) in zip(table, regimes, strict=True):
        block[:terms, : len(design)], block[terms:, : len(design)] = design.T, responses.T
    used, n = table[:, :1].copy(), np.maximum(lengths, 1)[:, None, None]
    centres = table.sum(axis=2, keepdims=True) / n
    centres[:, 0] = 0
    norms = np.linalg.norm(table[:, :terms], axis=2)
    table -= centres * used
    design, responses = table[:, :terms], table[:, terms:]

    def errors_of(scores: np.ndarray) -> np.ndarray:
        scores = scores - scores.sum(axis=2, keepdims=True) / n * used
        return sum_error(np.moveaxis(scores, 2, 0), n[..., 0])

    weights, kept = _row_weights(design, norms)
    # Dividing by the root of one minus the leverage undoes what the fit took from each residual.
    room = np.sqrt(np.maximum(1 - (design * weights).sum(axis=1, keepdims=True), 1 / n))
    residuals = responses - (responses @ weights.mT) @ design
    weights[:, :1] -= centres[:, :terms].mT @ weights
    coefficients = weights @ responses.mT
    coefficients[:, :1] += centres[:, terms:].mT
    errors = np.stack(
        [errors_of(weights[:, [at]] / room * residuals) for at in range(terms)], axis=1
    )
    coefficients[~kept] = errors[~kept] = np.nan
    levels, level_errors = coefficients.copy(), errors.copy()
    if not regimes[0].has_terms:
        levels[:, 0], level_errors[:, 0] = centres[:, terms:, 0], errors_of(responses / n)

    squares = residuals @ residuals.mT
    covariance = squares / np.maximum(n - kept.sum(axis=1)[:, None, None], 1)
    deviations = np.maximum(np.sqrt(np.einsum("kii->ki", covariance)), ROOT_TINY)[..., None]
    units, parts = residuals / deviations, []
    for at in range(series):
        unit, later, sizes = (
            units[:, [at]],
            units[:, at:],
            deviations[:, at] * deviations[:, at:, 0],
        )
        estimate, error = covariance[:, at, at:], errors_of(unit * later / n) * sizes
        plain, plain_error = estimate / sizes, error.copy()
        if at + 1 < series:
            plain_error = errors_of(
                (unit * later - plain[..., None] * (unit**2 + later**2) / 2) / n
            )
        plain[:, 0], plain_error[:, 0] = estimate[:, 0], error[:, 0]
        parts.append([estimate, error, plain, plain_error])
    means = np.reshape([coefficients, errors, levels, level_errors], (4, len(regimes), -1))
    found = np.pad(np.concatenate([means, *parts], axis=2), ((0, 1), (0, 0), (0, 0)))
    found[4, :, :series] = np.einsum("kii->ki", squares)
    found[:, lengths <= terms] = np.nan
    return found.swapaxes(0, 1)


def _row_weights(design: np.ndarray, norms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(X'X)⁻¹ X', (regime, term, row), and which terms the earlier ones do not explain."""
    basis, terms = design / np.maximum(norms, TINY)[..., None], design.shape[1]
    mixing = np.eye(terms) / np.maximum(norms, ROOT_TINY)[..., None]
    least = np.maximum(_ALIASED * np.linalg.norm(basis, axis=2), _ROUNDING)
    kept = np.zeros(norms.shape, bool)
    for at in range(terms):  # Gram and Schmidt, since each regime may drop other columns
        left = np.linalg.norm(basis[:, at], axis=1)
        kept[:, at] = left > least[:, at]
        left = np.where(kept[:, at], left, np.inf)[:, None]
        overlap = basis[:, at + 1 :] @ (basis[:, at] / left)[..., None]
        for matrix in (basis, mixing):
            matrix[:, at] /= left
            matrix[:, at + 1 :] -= overlap * matrix[:, [at]]
    return mixing.mT @ basis, kept
