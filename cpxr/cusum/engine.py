"""One CUSUM monitor on plain arrays. The batch function and the live class both drive this."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpxr import checks
from cpxr.cusum import boundaries, diagnostics, laws
from cpxr.cusum.recursion import RunningMean, RunningQR, fitted, least_squares
from cpxr.cusum.settings import CusumSettings
from cpxr.cusum.whitening import decorrelator, filter_autoregression, fit_autoregression, spreads
from cpxr.errors import InputError
from cpxr.history import History
from cpxr.numerics import descending_eigh, inverse_root, running_sums, shares

_BLOCK = 24


def _table_and_design(
    values: np.ndarray, regressors: np.ndarray | None, intercept: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(time, series) and (time, series or 1, regressor)."""
    n = len(values)
    given = (
        np.empty((n, 1, 0))
        if regressors is None
        else regressors.reshape(n, -1, regressors.shape[-1])
    )
    return values.reshape(n, -1), np.concatenate(
        [np.ones((*given.shape[:2], int(intercept))), given], axis=2
    )


def _check_regressors(
    regressors: np.ndarray | None, settings: CusumSettings, names: checks.Names
) -> None:
    if regressors is not None:
        labels = list(settings.regressors)
        if regressors.ndim > 2:
            labels = [f"{regressor} of {series}" for series in names.series for regressor in labels]
        checks.check_finite(regressors, names._replace(series=labels), "The regressors")


@dataclass
class Regressions:
    """From observations to forecast errors of the training fit, and to recursive residuals."""

    coefficients: np.ndarray
    autoregression: np.ndarray
    recursion: RunningMean | RunningQR
    lagged_errors: np.ndarray
    lagged_design: np.ndarray

    def advance(self, table: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Recursive residuals are the same for these errors as for the data, and lose no digits.
        errors = filtered = table - fitted(design, self.coefficients)
        if order := len(self.autoregression):
            filtered = np.concatenate([self.lagged_errors, errors])
            design = np.concatenate([self.lagged_design, design])
            self.lagged_errors, self.lagged_design = (
                filtered[-order:].copy(),
                design[-order:].copy(),
            )
            filtered = filter_autoregression(filtered, self.autoregression)
            design = filter_autoregression(design, self.autoregression[..., None])
        return errors, self.recursion.advance(filtered, design)


def _fit_regressions(
    table: np.ndarray, design: np.ndarray, settings: CusumSettings, names: checks.Names
) -> tuple[Regressions, np.ndarray]:
    """The regressions before their first row, and the least-squares residuals after filtering."""
    series = table.shape[1]
    coefficients = least_squares(table, design)
    residuals = table - fitted(design, coefficients)
    _check_noise_left(residuals, table, names)
    autoregression = np.empty((0, series))
    if settings.prewhiten:
        try:
            autoregression = fit_autoregression(residuals, settings.prewhiten)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "A series follows an exact rule in training, so it cannot be prewhitened. "
                "Leave it out."
            ) from error
        residuals = filter_autoregression(residuals, autoregression)
        filtered = (
            filter_autoregression(design, autoregression[..., None])
            if settings.regressors
            else design[settings.prewhiten :]
        )
        residuals = residuals - fitted(filtered, least_squares(residuals, filtered))
        _check_noise_left(residuals, table, names)
    recursion = (
        RunningQR.start(design, series) if settings.regressors else RunningMean(np.zeros(series))
    )
    return Regressions(coefficients, autoregression, recursion, table[:0], design[:0]), residuals


def _check_noise_left(residuals: np.ndarray, table: np.ndarray, names: checks.Names) -> None:
    exact = np.abs(residuals).max(axis=0) <= 1e-11 * np.ptp(table, axis=0)
    if exact.any():
        raise InputError(
            f"The regression fits {names.where(exact)} exactly in the training window, which "
            "leaves no noise to compare with. Leave those series out, or change the regressors."
        )


@dataclass
class CusumEngine:
    settings: CusumSettings
    training: int
    regressions: Regressions
    scale: np.ndarray
    mixer: np.ndarray | None  # applied after the scale; None where each series stands alone
    height: float
    sums: np.ndarray
    residuals: History
    errors: History
    paths: History
    warnings: list[str]
    alarm_index: int = -1
    break_index: int = -1

    @classmethod
    def train(
        cls,
        values: np.ndarray,
        regressors: np.ndarray | None = None,
        *,
        settings: CusumSettings,
        horizon: int,
        names: checks.Names,
    ) -> "CusumEngine":
        checks.check_finite(values, names)
        checks.check_varying(values, names, " in the training window")
        _check_regressors(regressors, settings, names)
        table, design = _table_and_design(values, regressors, settings.intercept)
        diagnostics.check_design(design, settings.terms, names)
        m, series = table.shape
        regressions, residuals = _fit_regressions(table, design, settings, names)
        errors, recursive = regressions.advance(table, design)
        scale = spreads(residuals, settings.freedom(m))
        standard = residuals / scale
        mixer = _mixer(standard, scale, settings, m, names)
        engine = cls(
            settings,
            m,
            regressions,
            scale,
            mixer,
            1.0,
            np.zeros(series),
            History(np.concatenate([np.full((settings.prewhiten, series), np.nan), recursive]), m),
            History.empty(series),
            History.empty(2),
            checks.trend_warnings(errors, names)
            + diagnostics.training_warnings(standard, settings.prewhiten, names),
        )
        if settings.rule == "asymptotic":
            engine.sums = np.nansum(recursive, axis=0)
        else:
            engine.height = engine._calibrate(standard, horizon)
        return engine

    @property
    def _width(self) -> int:
        """How many sums the detector watches."""
        return len(self.scale) if self.mixer is None else self.mixer.shape[1]

    def _calibrate(self, standard: np.ndarray, horizon: int) -> float:
        settings, persistence = self.settings, np.empty(0)
        if settings.prewhiten:
            persistence = boundaries.simulated_persistence(
                self.regressions.autoregression, self.training
            )
        alone = self.mixer is None and self._width > 1
        law = laws.resembling(standard if self._width > 1 else self._whiten(standard * self.scale))
        if law.is_extreme:
            self.warnings.append(
                "The training residuals are very skewed or heavy-tailed, so the level holds only "
                "roughly. Take logarithms, or use cpxr.prepare.replace_outliers."
            )
        procedure = boundaries.Procedure(
            len(standard),
            len(settings.terms),
            self._width,
            horizon,
            settings.statistic,
            settings.level,
            settings.prewhiten,
            tuple(np.sort(persistence)[-self._width :].tolist()),
            law,
            not alone and self._width > 1,
            settings.seed,
        )
        if not alone:
            return boundaries.independent_height(procedure)
        # Resampled rows keep the correlation, but show less of a tail than the law behind them.
        height = boundaries.resampled_height(
            replace(procedure, persistence=tuple(persistence.tolist())), standard
        )
        return (
            height if law == laws.NORMAL else max(height, boundaries.independent_height(procedure))
        )

    def _whiten(self, residuals: np.ndarray, first: int = 0) -> np.ndarray:
        if self.mixer is None:
            return np.asarray(residuals / self.scale)
        # In blocks at fixed positions, so that rounding does not depend on how rows arrive.
        rows = slice(first % _BLOCK, first % _BLOCK + len(residuals))
        blocks = np.zeros((math.ceil(rows.stop / _BLOCK), _BLOCK, len(self.scale)))
        np.divide(residuals, self.scale, out=blocks.reshape(-1, len(self.scale))[rows])
        return np.asarray((blocks @ self.mixer).reshape(-1, self._width)[rows])

    def check(
        self, values: np.ndarray, regressors: np.ndarray | None = None, *, names: checks.Names
    ) -> None:
        checks.check_finite(values, names)
        _check_regressors(regressors, self.settings, names)

    def advance(self, values: np.ndarray, regressors: np.ndarray | None = None) -> None:
        settings, before = self.settings, self.paths.length
        errors, residuals = self.regressions.advance(
            *_table_and_design(values, regressors, settings.intercept)
        )
        sums = running_sums(self.sums, residuals)[1:]
        self.sums = sums[-1].copy()
        statistic = boundaries.aggregate(self._whiten(sums, before), settings.statistic)
        boundary = self.height * boundaries.boundary_shape(
            before + np.arange(1, len(values) + 1),
            self.training - settings.prewhiten,
            self._width,
            settings.statistic,
            settings.level,
            settings.rule == "asymptotic",
        )
        self.residuals.extend(residuals)
        self.paths.extend(np.column_stack([statistic, boundary]))
        if self.alarm_index < 0:
            self.errors.extend(errors)
            if (crossed := statistic > boundary).any():
                self.alarm_index = self.training + before + int(np.argmax(crossed))
                monitored = self.residuals.rows[self.training : self.alarm_index + 1]
                length = diagnostics.regime_length(
                    self._whiten(monitored), settings.statistic == "max"
                )
                self.break_index = self.alarm_index + 1 - length

    def latest(self) -> tuple[float, float, int]:
        statistic, boundary = self.paths.rows[-1].tolist()
        return statistic, boundary, self.alarm_index

    def outcome(self) -> dict[str, Any]:
        statistic, boundary = self.paths.after(self.training).T
        outcome = {
            "statistic": statistic,
            "boundary": boundary,
            "residuals": self.residuals.rows,
            "detected": self.alarm_index >= 0,
            "alarm_index": self.alarm_index,
            "break_index": self.break_index,
            "warning": list(self.warnings),
        }
        if self.alarm_index >= 0:
            # Decorrelating mixes the series, so the account is given in the original ones.
            start, stop = self.break_index, self.alarm_index + 1
            scores = (
                self.residuals.rows[start:stop].sum(axis=0) / self.scale / np.sqrt(stop - start)
            )
            outcome |= {
                "shift": self.errors.rows[start - self.training : stop - self.training].mean(
                    axis=0
                ),
                "shift_score": scores,
                "contribution": shares(scores**2),
            }
        return outcome


def _mixer(
    standard: np.ndarray, scale: np.ndarray, settings: CusumSettings, m: int, names: checks.Names
) -> np.ndarray | None:
    freedom = settings.freedom(m)
    if settings.statistic == "component":
        variances, vectors = descending_eigh(standard @ standard.T)
        return np.asarray(standard.T @ vectors[:, :1] * np.sqrt(freedom) / variances[0])
    if settings.route(m, len(scale)) == "diagonal":
        return None
    moments = standard.T @ standard / freedom
    if _nearly_singular(moments):
        checks.check_independent(
            standard, names, "or use covariance='diagonal'", " in the training window"
        )
    if settings.rule == "calibrated":  # the root of the correlations, which units do not affect
        return decorrelator(moments, freedom)
    # Equation (8) takes the root of the covariance.
    relative = scale / scale.max()
    if relative.min() > 0.1:
        return np.asarray(relative[:, None] * inverse_root(moments * np.outer(relative, relative)))
    # Unequal units make the covariance ill-conditioned, so rotate the root of the correlations.
    root = inverse_root(moments)
    left, _, right = np.linalg.svd(root / relative)
    return np.asarray(root @ left @ right)


def _nearly_singular(correlations: np.ndarray) -> bool:
    """A cheap screen for the exact check, which costs more than all the rest of training."""
    try:
        return bool(np.diag(np.linalg.cholesky(correlations)).min() < 1e-4)
    except np.linalg.LinAlgError:
        return True
