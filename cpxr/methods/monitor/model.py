"""The model of the present regime: each series' regression, and the scans of its residuals."""

from dataclasses import dataclass

import numpy as np

from cpxr.errors import InputError
from cpxr.methods.monitor.alarms.runs import Runs, long_run_shares
from cpxr.methods.monitor.members import of_members, put
from cpxr.methods.monitor.series.baseline import Baseline
from cpxr.methods.monitor.series.diagnostics import CLUSTERING, SERIAL, Diagnostics
from cpxr.methods.monitor.series.moments import ar1_filtered, standardized
from cpxr.methods.monitor.series.outliers import without_spikes
from cpxr.methods.monitor.series.scan import Scan
from cpxr.methods.monitor.settings import ScanSettings
from cpxr.methods.monitor.tuning import TUNING

LEVEL, VOLATILITY = range(2)  # the places of the scans


def root_differences(
    values: np.ndarray, last: np.ndarray | float = np.nan
) -> tuple[np.ndarray, np.ndarray]:
    """sqrt|x_t - x_(t-1)| of (time, member, series) values, whose level measures their volatility.

    A shifted mean moves only one difference, and the root makes their law nearly symmetric.
    ``last`` is the value before the first row; the one for the next call is returned too.
    """
    differences, last = ar1_filtered(values, 1.0, last)
    return np.sqrt(np.abs(differences)), last


def _runs(
    scale: np.ndarray,
    long_run: np.ndarray,
    residuals: np.ndarray,
    level: Scan,
    settings: ScanSettings,
    earlier: Runs | None = None,
) -> list[Runs | None]:
    """The run checks of a regime whose ``residuals`` have this ``scale``, for the watched scans."""
    watch = "" if settings.format_3_rule else settings.watch
    return [
        Runs.start(scale, long_run, False, settings.watched_phases).with_relative(
            residuals, level.whitening, earlier
        )
        if watch in ("level", "all")
        else None,
        Runs.start(2**0.5 * level.scale, np.ones(scale.shape), of_differences=True)
        if watch in ("spread", "all")
        else None,
    ]


@dataclass
class RegimeModel:
    """The scan of the levels is always there, since shocks and volatilities are read from it.

    Tables are (time, member, series). A design has the terms as one more axis, or is None for a
    plain mean.
    """

    baseline: Baseline
    scans: list[Scan]
    last_filtered: np.ndarray  # (member, series): the lag of ``root_differences``
    runs: list[Runs | None]  # by scan; None where there is no run check

    @classmethod
    def trained(
        cls,
        baseline: Baseline,
        residuals: np.ndarray,
        standard: np.ndarray,
        settings: ScanSettings,
    ) -> "RegimeModel":
        """From what ``Baseline.learnt`` returns for the training window."""
        found = Diagnostics.of(residuals, standard, settings.format_3_rule)
        level = Scan.trained(residuals, found, settings, len(settings.slopes))
        runs = _runs(baseline.scale, long_run_shares(found.lag_one), residuals, level, settings)
        if settings.watch == "level":
            return cls(baseline, [level], np.full(level.scale.shape, np.nan), runs)
        roots, last = root_differences(ar1_filtered(residuals, level.noise.ar1)[0])
        departures = level.noise.departures.copy()
        departures[SERIAL] = departures[CLUSTERING]  # since this scan is of volatilities
        found = Diagnostics.of(roots, standardized(roots)[0], settings.format_3_rule)
        volatility = Scan.trained(roots, found, settings, 0, departures)
        return cls(baseline, [level, volatility], last, runs)

    def relearnt(
        self, table: np.ndarray, design: np.ndarray | None, settings: ScanSettings
    ) -> "RegimeModel":
        """The model of a new regime, from its first rows. The noise models are kept."""
        rule, old_scale = settings.format_3_rule, self.baseline.scale
        baseline, residuals, _ = Baseline.learnt(table, design, settings)
        far = np.fmax.reduce(np.abs(residuals)) > TUNING.outlier_range[1] * old_scale
        if not rule and (some := np.flatnonzero(far.any(axis=1))).size:
            # In so few rows, two shocks would set the scale, and one that of the volatilities.
            terms = of_members(design, some, 1)
            calm = without_spikes(table[:, some], terms, old_scale[some])
            put([baseline, residuals], some, list(Baseline.learnt(calm, terms, settings)[:2]))
        least = self.scans[LEVEL].least_scale
        scale = np.where(np.isnan(baseline.scale), old_scale, baseline.scale)
        baseline.scale = np.where(scale < least, least, scale)
        level = self.scans[LEVEL].relearnt(residuals, rule)
        # A few rows of a persistent series understate how far it ranges.
        implied = level.scale / np.sqrt(1 - level.noise.ar1**2)
        earlier = self.runs[LEVEL]
        long_run = earlier.long_run[:, : table.shape[2]] if earlier else np.ones(implied.shape)
        scale = np.fmax(baseline.scale, implied)
        runs = _runs(scale, long_run, residuals, level, settings, earlier)
        if len(self.scans) == 1:
            return RegimeModel(baseline, [level], self.last_filtered, runs)
        roots, last = root_differences(ar1_filtered(residuals, level.noise.ar1)[0])
        scans = [level, self.scans[VOLATILITY].relearnt(roots, rule)]
        return RegimeModel(baseline, scans, last, runs)

    @property
    def active(self) -> np.ndarray:
        """By (member, series), whether the series had enough data to take part in this regime."""
        return np.asarray(~np.isnan(self.scans[LEVEL].scale))

    def _check_shapes(self, members: int, series: int, terms: int) -> None:
        """Compiled loops check no index, and a state may come from a file."""
        scans = all(part.has_shapes(members, series) for part in (*self.scans, *self.runs) if part)
        if not (scans and self.baseline.has_shapes(members, series, terms)):
            raise InputError(
                "The monitor's state is damaged: its parts do not fit together. Restore a copy of "
                "its file, or train the monitor again."
            )

    def advance(
        self, rows: np.ndarray, design: np.ndarray | None
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Update the regressions. Return the forecast errors, and the input of each scan."""
        self._check_shapes(rows.shape[1], rows.shape[2], 0 if design is None else design.shape[-1])
        errors, residuals = self.baseline.advance(rows, design)
        if len(self.scans) == 1:
            return errors, [residuals]
        level = self.scans[LEVEL]
        filtered = ar1_filtered(residuals, level.noise.ar1, level.lags[:, : rows.shape[2]])[0]
        roots, self.last_filtered = root_differences(filtered, self.last_filtered)
        return errors, [residuals, roots]
