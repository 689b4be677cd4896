"""The mean of each model, by generalised least squares with AR(1) errors of unequal variance.

A break adds a column of the design from its row onward. The products of such columns are sums
from the later row to the end, so a fit costs no more for having many breaks.
"""

from typing import NamedTuple

import numpy as np

from cpxr.methods.breaks.models.model import CONSTANT, TIME
from cpxr.numerics.compiled import compiled_sums, plain
from cpxr.numerics.loops import ROW, add_multiple

_RIDGE = 1e-13  # of a column's squared length; it settles collinear columns


class Shifts(NamedTuple):
    """The design's column that a break renews, and its first row. Both are (model, shift).

    Each model's are in the order of their rows, and a row of 0 pads those that have fewer.
    """

    columns: np.ndarray
    rows: np.ndarray


def whitened(values: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """x_t - φ_t x_{t-1} along the last axis."""
    rest = values.copy()
    rest[..., 1:] -= phi[..., 1:] * values[..., :-1]
    return rest


def lagged(values: np.ndarray, lag: int) -> np.ndarray:
    """Shift (model, row) values to later rows, with zeros before them."""
    past = np.zeros(values.shape)
    past[:, lag:] = values[:, : max(values.shape[1] - lag, 0)]
    return past


class NormalEquations(NamedTuple):
    """X'QX and X'Qy, for columns that were multiplied by ``units`` to give them unit length."""

    gram: np.ndarray
    targets: np.ndarray
    units: np.ndarray

    def solved(self) -> np.ndarray:
        """b = (X'QX)⁻¹ X'Qy, (model, column + shift)."""
        return np.asarray(np.linalg.solve(self.gram, self.targets[..., None])[..., 0] * self.units)

    def variances(self, contrasts: np.ndarray) -> np.ndarray:
        """c'(X'QX)⁻¹c, (model, contrast), for (model, contrast, column + shift) vectors c."""
        scaled = contrasts * self.units[:, None]
        return np.asarray(np.vecdot(scaled, np.linalg.solve(self.gram, scaled.mT).mT))


def normal_equations(
    values: np.ndarray,
    design: np.ndarray,
    shifts: Shifts,
    weights: np.ndarray,
    phi: np.ndarray,
    models: np.ndarray | None = None,
) -> NormalEquations:
    """Those with Q = L'WL, for the whitening L and the diagonal ``weights`` W.

    ``design`` is (model, column, row), and ``values``, ``weights`` and ``phi`` are (model, row).
    The equations are those of all models, or of the ones that ``models`` numbers.
    """
    models = np.arange(len(values)) if models is None else models
    _, columns, rows = design.shape
    terms = columns + shifts.rows.shape[1]
    products = np.zeros((len(models), terms, terms + 1))
    by_row = plain(values), plain(design), plain(weights), plain(phi)
    _fill_products(models, *by_row, *shifts, np.empty((columns + 1, rows)), products)
    gram, targets = products[..., 1:], products[..., 0]
    sizes = np.einsum("mii->mi", gram)
    units = 1 / np.sqrt(np.where(sizes > 0, sizes, np.inf))
    gram = gram * (units[:, None] * units[..., None])
    np.einsum("mii->mi", gram)[...] += _RIDGE
    return NormalEquations(gram, targets * units, units)


def residuals(
    values: np.ndarray,
    design: np.ndarray,
    shifts: Shifts,
    coefficients: np.ndarray,
    models: np.ndarray | None = None,
) -> np.ndarray:
    """y - Xb, (model, row). If ``models`` numbers some, ``coefficients`` has only theirs."""
    models = np.arange(len(values)) if models is None else models
    rest = plain(values[models])
    _subtract_mean(models, plain(design), *shifts, np.array(coefficients, order="C"), rest)
    return rest


def shifted(design: np.ndarray, shifts: Shifts, sizes: np.ndarray) -> np.ndarray:
    """What shifts of these ``sizes``, (model, shift), add to the mean, (model, row)."""
    nothing = np.zeros(design[:, 0].shape)
    if not sizes.any():
        return nothing
    return residuals(nothing, design, shifts, np.hstack([np.zeros(design.shape[:2]), -sizes]))


def in_force(design: np.ndarray, shifts: Shifts, column: int, rows: np.ndarray) -> np.ndarray:
    """The contrasts that give a column's coefficient at (model, place) ``rows``.

    They are (model, place, column + shift). A bend also moves the constant, by its origin.
    """
    share = (shifts.columns == column) - _origins(design, shifts) * (column == CONSTANT)
    begun = (shifts.rows[:, None] <= rows[..., None]) & (shifts.rows[:, None] > 0)
    initial = np.zeros((*rows.shape, design.shape[1]))
    initial[..., column] = 1
    return np.concatenate([initial, begun * share[:, None]], axis=2)


def _origins(design: np.ndarray, shifts: Shifts) -> np.ndarray:
    """The time from which each change of slope starts, so that the trend stays continuous.

    The result is (model, shift), and 0 for the other shifts.
    """
    times = np.take_along_axis(design[:, TIME], shifts.rows - 1, axis=1)
    return np.asarray(times * (shifts.columns == TIME))


@compiled_sums
def _fill_products(
    models: np.ndarray,
    values: np.ndarray,
    design: np.ndarray,
    weights: np.ndarray,
    phi: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    weighted: np.ndarray,
    products: np.ndarray,
) -> None:
    """Fill ``products``, (model, term, 1 + term), with X'Qy and X'QX.

    ``weighted`` is room for Q times the values and each column. Their products with each column
    are added up from the last row back, and a shift reads them off when its row is reached.
    """
    _, width, n = design.shape
    for at in range(len(models)):
        model, table = models[at], products[at]
        x, w, root = design[model], weights[model], phi[model]
        for j in range(width + 1):
            source, target = x[j - 1] if j else values[model], weighted[j]
            target[0] = w[0] * source[0]
            for t in range(n - 1):
                target[t + 1] = w[t + 1] * (source[t + 1] - root[t + 1] * source[t])
            for t in range(n - 1):
                target[t] -= root[t + 1] * target[t + 1]
        stop = ROW(n)
        for shift in range(rows.shape[1] - 1, -2, -1):  # -1 stands for the whole columns
            row = ROW(rows[model, shift] if shift >= 0 else 0)
            if (shift >= 0) & (row == 0):
                continue
            for i in range(width):
                for j in range(width + 1):
                    total = table[i, j]
                    for t in range(row, stop):
                        total += x[i, t] * weighted[j, t]
                    table[i, j] = total
            stop = row
            if shift < 0:
                break
            column, term = columns[model, shift], width + shift
            origin = x[TIME, row - 1] * (column == TIME)
            for j in range(width + 1):
                table[term, j] = table[column, j] - origin * table[CONSTANT, j]
            for i in range(width):
                table[i, 1 + term] = table[term, 1 + i]
            # To this shift an earlier one is a whole column, but for the whitening of a shared row.
            for earlier in range(shift + 1):
                other, start = columns[model, earlier], rows[model, earlier]
                since = x[TIME, start - 1] * (other == TIME)
                product = table[term, 1 + other] - since * table[term, 1 + CONSTANT]
                if start == row:
                    first, before = x[column, row] - origin, x[other, row - 1] - since
                    product += w[row] * root[row] * first * before
                table[term, 1 + width + earlier] = table[width + earlier, 1 + term] = product


@compiled_sums
def _subtract_mean(
    models: np.ndarray,
    design: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    coefficients: np.ndarray,
    rest: np.ndarray,
) -> None:
    """Take Xb from ``rest``, regime by regime. Each shift is added to ``coefficients`` in turn."""
    _, width, n = design.shape
    for at in range(len(models)):
        model, b, start = models[at], coefficients[at], ROW(0)
        for shift in range(rows.shape[1] + 1):
            last = shift == rows.shape[1] or rows[model, shift] == 0
            stop = ROW(n if last else rows[model, shift])
            for i in range(width):
                add_multiple(rest[at], -b[i], design[model, i], start, stop)
            if last:
                break
            column, start = columns[model, shift], stop
            b[column] += b[width + shift]
            if column == TIME:
                b[CONSTANT] -= b[width + shift] * design[model, TIME, start - 1]
