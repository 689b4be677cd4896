"""Each series' regression in the present regime, fitted so that no outlier can drag it away.

A table is (time, member, series), and a design is (time, member or 1, series or 1, term).
"""

from dataclasses import dataclass

import numpy as np

from cpxr.methods.monitor.series.moments import (
    standardized,
    time_adjacent,
    time_first,
    time_last,
    winsorized,
)
from cpxr.methods.monitor.series.outliers import (
    EXACT_FIT,
    ROUNDING,
    orthonormal_basis,
    spikes_replaced,
    without_outlying_regressors,
)
from cpxr.methods.monitor.settings import ScanSettings
from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.arrays import zero_filled
from cpxr.numerics.compiled import plain
from cpxr.stats.recursive_least_squares import NO_PIVOT, Guard, bounded_recursion


def robust_fit(
    table: np.ndarray, design: np.ndarray, robust_start: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The table with its outliers winsorized about the fit, and its residuals e / sqrt(1 - h).

    h is the leverage. Least squares is repeated on the fit plus the winsorized residuals, which
    approaches an M-estimate with Huber's bounded influence. An exact fit gets residuals of zero.
    """
    basis = orthonormal_basis(table, design)
    cleaned = table = time_adjacent(table)
    if robust_start:
        cleaned = spikes_replaced(table, basis)
    for _ in range(TUNING.robust_fit_rounds):
        columns = np.ascontiguousarray(np.moveaxis(zero_filled(cleaned), 0, -1))[..., None]
        fit = np.moveaxis((basis @ (basis.mT @ columns))[..., 0], -1, 0)
        cleaned = fit + winsorized(table - fit)
    variances = np.moveaxis(1 - np.square(basis).sum(axis=-1), -1, 0)
    residuals = (table - fit) / np.sqrt(np.where(variances > EXACT_FIT, variances, np.nan))
    noisy = np.fmax.reduce(np.abs(residuals)) > ROUNDING * np.fmax.reduce(np.abs(table))
    return cleaned, time_adjacent(residuals * noisy)


@dataclass
class Baseline:
    """For a plain mean there are no terms: the streams' running means do the recursion."""

    centre: np.ndarray  # (member, series): the mean, 0 in a regression, NaN without data
    scale: np.ndarray  # (member, series): of the residuals
    triangle: np.ndarray  # (term, term + 1, member, series): [R | Q'y] of the rows so far
    negligible: np.ndarray  # (term, member, series): a pivot below this is rounding error
    guarded: int  # how many of the last terms are regressors, whose values may be wrong
    influential: np.ndarray  # (member, series): how many of the latest rows were; see ``Guard``

    @classmethod
    def learnt(
        cls, table: np.ndarray, design: np.ndarray | None, settings: ScanSettings
    ) -> tuple["Baseline", np.ndarray, np.ndarray]:
        """The fit, its residuals, and those winsorized and standardised."""
        shape = table.shape[1:]
        if design is None:
            standard, centre, scale = standardized(table)
            mean = cls(
                centre, scale, np.zeros((0, 0, *shape)), np.zeros((0, *shape)), 0, np.zeros(shape)
            )
            return mean, table - centre, standard
        if guarded := len(settings.regressors) * (not settings.format_3_rule):
            given = design[..., -guarded:]
            table = without_outlying_regressors(table, given, settings.fewest_observed)
        cleaned, residuals = robust_fit(table, design, robust_start=not settings.format_3_rule)
        standard, _, scale = standardized(residuals)
        count, sizes = design.shape[-1], np.nan_to_num(np.fmax.reduce(np.abs(design)))
        negligible = NO_PIVOT * sizes.transpose(2, 0, 1) + np.zeros(shape)
        centre = np.where(np.isnan(table).all(axis=0), np.nan, 0)
        # The cleaned rows need no further bound, so they enter with an infinite scale.
        triangle = np.zeros((count, count + 1, *shape))
        fit = cls(centre, np.full(shape, np.inf), triangle, negligible, 0, np.zeros(shape))
        fit.advance(cleaned, design)
        fit.scale, fit.guarded = scale, guarded
        return fit, residuals, standard

    def has_shapes(self, members: int, series: int, terms: int) -> bool:
        """Whether the arrays are those of so many members, series and terms."""
        parts = self.centre, self.scale, self.influential, self.negligible, self.triangle
        leading = (), (), (), (terms,), (terms, terms + (terms > 0))
        return [part.shape for part in parts] == [(*first, members, series) for first in leading]

    def advance(self, rows: np.ndarray, design: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Add the rows to the fit, and return their forecast errors and recursive residuals."""
        errors = time_first(np.empty((*rows.shape[1:], len(rows))))
        np.subtract(rows, self.centre, out=errors)
        if design is None:
            return errors, errors
        triangles, columns = plain(self.triangle.transpose(2, 3, 0, 1)), time_last(errors)
        self.influential, cutoffs = plain(self.influential), plain(TUNING.most_dffits * self.scale)
        bounded_recursion(
            triangles,
            plain(self.negligible.transpose(1, 2, 0)),
            plain(TUNING.winsorize_at * self.scale),
            Guard(self.guarded, TUNING.shortest_window - 1, cutoffs, self.influential),
            plain(design.transpose(1, 2, 0, 3)),
            columns,
            residuals := np.empty_like(columns),
            np.empty((2, design.shape[-1] + 1)),
        )
        self.triangle = triangles.transpose(2, 3, 0, 1)
        return time_first(columns), time_first(residuals)
