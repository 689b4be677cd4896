"""Each series' regression in the present regime, which no outlier can drag away."""

from dataclasses import dataclass

import numpy as np

from cpxr.numerics.arrays import has_gaps, total_in_order, zero_filled
from cpxr.scan.series.moments import pulled_in, standardized, time_adjacent
from cpxr.terms.recursion import RunningQR

_ROUNDS = 8  # each takes most of what a wild value has left in the coefficients
_PULLED_IN_AT = 4.0  # standard deviations of a recursive residual
_ROUNDING = 1e-11  # of a series' range: residuals below this are no noise


def robust_fit(table: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The table with its outliers pulled in, and its residuals, corrected for their leverage.

    ``table`` is (time, member, series), and ``design`` has the terms as one more axis.
    """
    if has_gaps(table):
        design = np.where(np.isnan(table)[..., None], 0, design)
    stacked = np.ascontiguousarray(np.moveaxis(design, 0, -2))
    sizes = np.abs(stacked).max(axis=-2, keepdims=True)
    # A term that stands still in a short regime must drop out, and not stop the fit.
    basis, values, _ = np.linalg.svd(stacked / np.where(sizes > 0, sizes, 1), full_matrices=False)
    basis *= (values > _ROUNDING * values[..., :1])[..., None, :]
    tame = table = time_adjacent(table)
    for _ in range(_ROUNDS):
        columns = np.ascontiguousarray(np.moveaxis(zero_filled(tame), 0, -1))[..., None]
        fit = np.moveaxis((basis @ (basis.mT @ columns))[..., 0], -1, 0)
        tame = fit + pulled_in(table - fit)
    free = np.moveaxis(1 - np.square(basis).sum(axis=-1), -1, 0)
    residuals = (table - fit) / np.sqrt(np.where(free > 1e-6, free, np.nan))
    noisy = np.fmax.reduce(np.abs(residuals)) > _ROUNDING * np.fmax.reduce(np.abs(table))
    return tame, time_adjacent(residuals * noisy)


@dataclass
class Baseline:
    """For a plain mean ``triangle`` is empty: the channels' running means do the recursion."""

    centre: np.ndarray
    scale: np.ndarray
    triangle: np.ndarray
    negligible: np.ndarray

    @classmethod
    def learnt(
        cls, table: np.ndarray, design: np.ndarray | None
    ) -> tuple["Baseline", np.ndarray, np.ndarray]:
        """With the residuals, as they are and standardised."""
        shape = table.shape[1:]
        if design is None:
            standard, centre, scale = standardized(table)
            plain = cls(centre, scale, np.zeros((0, 0, *shape)), np.zeros((0, *shape)))
            return plain, table - centre, standard
        tame, residuals = robust_fit(table, design)
        columns = _by_column(design, shape)
        recursion = RunningQR.start(columns, table[0].size)
        recursion.advance(tame.reshape(len(tame), -1), columns)
        standard, _, scale = standardized(residuals)
        triangle = recursion.triangle.reshape(*recursion.triangle.shape[:2], *shape)
        negligible = np.nan_to_num(recursion.negligible).reshape(-1, *shape)
        return cls(np.zeros(shape), scale, triangle, negligible), residuals, standard

    def take(self, row: np.ndarray, terms: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """A row's forecast errors, and its recursive residuals."""
        if terms is None:
            return (errors := row - self.centre), errors
        triangle, residuals = self._after(row, terms)
        # A residual is its forecast error times the product of the rotations' cosines.
        pivots = np.diag_indices(len(triangle))
        old, new = self.triangle[pivots], triangle[pivots]
        gain = np.exp(total_in_order(np.log(np.where(old > 0, old / (new + (new == 0)), 1))))
        reach = _PULLED_IN_AT * self.scale
        excess = np.nan_to_num(residuals - np.clip(residuals, -reach, reach))
        self.triangle = self._after(row - excess / gain, terms)[0] if excess.any() else triangle
        return residuals / gain, residuals

    def _after(self, row: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(self.triangle)
        recursion = RunningQR(
            self.triangle.reshape(count, count + 1, -1).copy(), self.negligible.reshape(count, -1)
        )
        residuals = recursion.advance(row.reshape(1, -1), _by_column(terms[None], row.shape))
        return recursion.triangle.reshape(self.triangle.shape), residuals.reshape(row.shape)


def _by_column(design: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    rows, count = len(design), design.shape[-1]
    return np.broadcast_to(design, (rows, *shape, count)).reshape(rows, -1, count)
