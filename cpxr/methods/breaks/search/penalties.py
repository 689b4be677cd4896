"""The criterion of a model of one series with n rows. The lowest criterion wins.

    criterion = deviance + REML term + prior on φ + P * n / (n - terms - 1)

The deviance already holds the penalties of the noise's terms (``models/fitting.py``). P adds up:

    each break        J, its ``given_date`` critical value; of dynamics or season, also (√w - 1) W
    each new date     W - J + the term for the crossing rate, where W is ``critical``
    all new dates     w times the term for short regimes, less a discount for each but the first
    trend, seasons    ``trend`` and ``seasons``

So a lone break in the middle costs about W, and a second kind of change on its date costs J. A date
is new unless it is ``shared``, that is, established elsewhere in the panel. The inflation w enters
only where it is written. ``answers.py`` sets the false-alarm rates behind W and J.

All this is at one reference level. Another level only adds the change in W for each new date, so
that it is a threshold on p-values which do not depend on it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from cpxr.methods.breaks.kinds.kind import Kind
from cpxr.methods.breaks.models.autoregression import AKAIKE
from cpxr.methods.breaks.models.cuts import MID_SAMPLE
from cpxr.methods.breaks.models.model import Model
from cpxr.methods.breaks.models.stack import Stack
from cpxr.methods.breaks.search.prior import AutocorrelationPrior
from cpxr.methods.breaks.search.table import Table
from cpxr.methods.breaks.tuning import TUNING
from cpxr.stats.limits.splits import split_critical_value, split_log_p

_LEAST_FREEDOM = 1e-3  # makes the penalty of a saturated model huge, but finite


def penalty_inflation(saved: float) -> float:
    """w = 1 + log(1 + c g), where a richer law than the normal saves g of deviance per row.

    It is 1 for independent normal shocks. The form is ours, and c is ``TUNING.inflation_rate``.
    """
    return 1 + math.log1p(TUNING.inflation_rate * saved)


@dataclass(frozen=True)
class Penalties:
    """The penalties of all series in a stack. The mappings are by series."""

    stack: Stack
    kinds: Mapping[str, Kind]
    level: float
    """One series' false-alarm rate for breaks at dates of its choosing, at the reference level."""
    given_date_level: float
    """That for a break at a date which is already given."""
    leniency: float = 1
    """The call's level over the reference level. It changes only the threshold for a new date."""
    inflation: Mapping[int, float] = field(default_factory=dict)
    """The w of ``penalty_inflation``."""
    volatility_surcharge: Mapping[int, float] = field(default_factory=dict)
    """Added for a change of volatility in a series whose w is above its panel's mean."""
    long_run_ratios: Mapping[int, float] = field(default_factory=dict)
    """Multiplies a step's critical value, for the low-frequency variance that a model leaves."""
    shared: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """The rows at which another series, or a pooled test, has established a date."""
    trending: bool = False
    """Whether the panel as a whole has trends."""
    priors: Mapping[int, AutocorrelationPrior] = field(default_factory=dict)
    criteria: list[float] = field(default_factory=list, init=False)
    """Those that a ``FitCache`` has worked out so far, in the order of its fits."""
    rankings: dict[int, list[tuple[float, Model]]] = field(default_factory=dict, init=False)
    """Those of its admissible models, the lowest first."""

    def share(self, kind: str) -> float:
        """This kind's share of the false-alarm rate. That of steps is fixed, the others equal."""
        others = len(self.kinds) - ("level" in self.kinds)
        if not others or "level" not in self.kinds:
            return 1 / len(self.kinds)
        return TUNING.step_share if kind == "level" else (1 - TUNING.step_share) / others

    @cached_property
    def critical(self) -> dict[str, float]:
        """By kind, the critical value W of a break in the middle of the sample, at an unknown date.

        W solves 4 (W - d) f_d(W) = share * level, where f_d is the chi-squared density and d
        counts the break's parameters. (W - d) f_d(W) is the rate at which the likelihood ratio
        crosses W, per unit of the date's log odds (Miller and Siegmund 1982, for d = 1). Giving
        a unit in the middle of the sample a quarter of the level is ours: it spreads the level
        evenly over the dates, and ``_short_regimes`` adjusts for those away from the middle.
        """
        return self._critical_at(self.level * self.leniency)

    @cached_property
    def _reference(self) -> dict[str, float]:
        return self._critical_at(self.level)

    def _critical_at(self, level: float) -> dict[str, float]:
        return {
            name: split_critical_value(level * self.share(name), kind.parameters, MID_SAMPLE)
            for name, kind in self.kinds.items()
        }

    @cached_property
    def given_date(self) -> dict[str, float]:
        """By kind, the critical value J at a given date: P(χ²_d > J) = share * given_date_level."""
        return {
            name: float(special.chdtri(kind.parameters, self.given_date_level * self.share(name)))
            for name, kind in self.kinds.items()
        }

    @cached_property
    def trend(self) -> float:
        """The penalty of a trend: a step's W and a handicap, or 2 in a trending panel."""
        if self.trending:
            return AKAIKE
        step = split_critical_value(self.level * TUNING.step_share, 1, MID_SAMPLE)
        return step + TUNING.trend_handicap

    @cached_property
    def _flat_end(self) -> float:
        """The penalty of a bent trend that starts or ends flat: a step's J, in place of ``trend``.

        Its one slope begins or ends at the bend, which has been charged for it unless it shares a
        step's date. With no penalty at all, an early bend would be cheaper than a steady trend.
        """
        return float(special.chdtri(1, self.level * TUNING.step_share))

    @cached_property
    def seasons(self) -> list[float]:
        """The penalty of each season: a chi-squared point, with a degree for each column."""
        seasons = self.stack.layout.seasons
        return [float(special.chdtri(len(columns), TUNING.season_level)) for columns in seasons]

    def log_p_ratio(self, kind: str, margin: float) -> float:
        """log(p-value / level) of a break that lowers the criterion by ``margin``.

        The break is read as a statistic of W + margin, so the ratio is 1 when the margin is 0.
        """
        log_p = split_log_p(self.critical[kind] + margin, self.kinds[kind].parameters, MID_SAMPLE)
        return float(log_p) - math.log(self.level * self.leniency * self.share(kind))

    def criterion(self, table: Table) -> np.ndarray:
        """The formula at the top of this module, (model,).

        ``terms`` counts the parameters of the mean and of the breaks. The factor that holds it is
        ours, after Bartlett (1937): fitted terms raise the likelihood ratio in a short sample.
        """
        layout, n = self.stack.layout, self.stack.lengths[table.series]
        breaks, dated = table.changes.sum(axis=2), table.changes.sum(axis=0) > 0
        new = dated & ~self._is_shared[table.series[:, None], table.dates]
        penalty = self._of_trend(table) + table.seasons @ self.seasons
        penalty += (breaks * self._of_break[:, table.series]).sum(axis=0)
        penalty += self._of_new_dates(table, dated, new, n)
        terms = 1 + table.trend + len(layout.regressors)
        terms = terms + table.seasons @ np.array([len(waves) for waves in layout.seasons])
        terms += np.array([kind.parameters for kind in self.kinds.values()]) @ breaks
        penalty *= n / np.maximum(n - terms - 1, _LEAST_FREEDOM)
        if self.leniency != 1:
            penalty += self._of_leniency(table, new)
        of_phi = _reml_term(table.phi, n)
        if self.priors:
            of_phi += AutocorrelationPrior(*self._priors[:, table.series]).penalty(table.phi, n)
        return np.asarray(table.deviance + of_phi + penalty)

    def _of_trend(self, table: Table) -> np.ndarray:
        """``trend``, or less for a bent one with a flat end and with no step at a bend."""
        flat = self._flat_end + table.end_slope
        changes = dict(zip(self.kinds, table.changes, strict=True))
        if {"level", "slope"} <= changes.keys():
            flat[(changes["level"] & changes["slope"]).any(axis=1)] = np.inf
        return np.asarray(np.minimum(table.trend * self.trend, flat))

    def _of_new_dates(
        self, table: Table, dated: np.ndarray, new: np.ndarray, n: np.ndarray
    ) -> np.ndarray:
        """A date is chosen once, however many kinds change on it, so it costs the least of them.

        A step's term for the crossing rate is at its model's φ. Shared dates were not chosen, so
        their term for short regimes is taken off.
        """
        least = np.full(new.shape, np.inf)
        for name, changes in zip(self.kinds, table.changes, strict=True):
            cost = self._of_date[name][table.series]
            if name == "level":
                cost += _crossing_rate_term(table.phi, n, self._reference[name])
            np.minimum(least, cost[:, None], out=least, where=changes)
        further = np.maximum(new.sum(axis=1) - 1, 0)
        short = _short_regimes(table.dates, dated, n)
        if self.shared:
            short -= _short_regimes(table.dates, dated & ~new, n)
        chosen = np.where(new, least, 0).sum(axis=1) - TUNING.further_discount * further
        return np.asarray(chosen + np.maximum(short, 0) * self._w[table.series])

    def _of_leniency(self, table: Table, new: np.ndarray) -> np.ndarray:
        """The change in W for each new date: that of the kind which its model lists first."""
        added = np.zeros(new.shape)
        for name, changes in sorted(zip(self.kinds, table.changes, strict=True), reverse=True):
            added[changes & new] = self.critical[name] - self._reference[name]
        return np.asarray(added.sum(axis=1))

    @cached_property
    def _of_break(self) -> np.ndarray:
        """Each break costs J, and more if a burst can imitate it, (kind, series)."""
        bursts = self._w**TUNING.burst_power - 1
        costs = [
            self.given_date[name] + kind.burst_sensitive * bursts * self._reference[name]
            for name, kind in self.kinds.items()
        ]
        return np.reshape(costs, (len(self.kinds), len(self.stack)))

    @cached_property
    def _of_date(self) -> dict[str, np.ndarray]:
        """By kind, choosing a break's date costs W - J, (series,).

        In a panel, a step's date adds (long-run ratio - 1) W, and a volatility's its surcharge. The
        term for the crossing rate is added here, at φ = 0, for all kinds but the step.
        """
        costs = {}
        for name, kind in self.kinds.items():
            critical = self._reference[name]
            if name == "level":
                further = (self._by_series(self.long_run_ratios, 1) - 1) * critical
            else:
                further = _crossing_rate_term(np.zeros(1), self.stack.lengths, critical)
            if kind.acts_on == "scale":
                further += self._by_series(self.volatility_surcharge, 0)
            costs[name] = critical - self.given_date[name] + further
        return costs

    @cached_property
    def _w(self) -> np.ndarray:
        return self._by_series(self.inflation, 1)

    @cached_property
    def _priors(self) -> np.ndarray:
        return self._by_series(self.priors, AutocorrelationPrior(0, math.inf, 0)).T

    @cached_property
    def _is_shared(self) -> np.ndarray:
        marks = np.zeros((len(self.stack), self.stack.width + 1), bool)
        for series, rows in self.shared.items():
            marks[series, rows] = True
        return marks

    def _by_series(self, values: Mapping[int, Any], default: Any) -> np.ndarray:
        return np.array([values.get(at, default) for at in range(len(self.stack))], float)


def _reml_term(phi: np.ndarray, n: np.ndarray) -> np.ndarray:
    """log((1 - φ)(1 - φ + 2φ / n)), the log of an AR(1)'s information for its mean, per row.

    Fitting a mean biases φ downward. The restricted likelihood adds this term, which reduces that
    bias (Cheang and Reinsel 2000).
    """
    return np.asarray(np.log((1 - phi) * (1 - phi + 2 * phi / n)))


def _short_regimes(dates: np.ndarray, counted: np.ndarray, n: np.ndarray) -> np.ndarray:
    """2 (Σ log(n / m) - k log 4), for k dates and regimes of m rows; 0 for a date in the middle.

    A short regime has more places in which to arise by chance, so it is penalised more. The term
    is ours. The modified BIC of Zhang and Siegmund (2007) has Σ log(m / n), of the opposite sign.
    ``dates`` and the marks of those that are ``counted`` are (model, date).
    """
    latest = np.maximum.accumulate(dates * counted, axis=1)
    before = latest.copy()  # the rows of the regime that each date ends
    before[:, 1:] -= latest[:, :-1]
    logs = np.log(n[:, None] / MID_SAMPLE / np.maximum(before, 1)) * counted
    return np.asarray(2 * (logs.sum(axis=1) + np.log(n / np.maximum(n - latest[:, -1], 1))))


def _crossing_rate_term(phi: np.ndarray, n: np.ndarray, critical: float) -> np.ndarray:
    """2 log(s nu(2h)), the change in W that offsets a crossing rate s nu(2h) times as high.

    Under autocorrelation a step's statistic decorrelates s = (1 + φ²) / (1 - φ)² times as fast
    along the dates; that factor is ours. Dates are whole rows, which lowers the rate by the
    overshoot correction nu of Siegmund (1985), at h = √(W s / n). Siegmund and Yakir (2007) give

        nu(2h) ≈ (Φ(h) - 1/2) / (h (h Φ(h) + Φ'(h)))

    With φ = 0 only that correction is left, and the term is negative.
    """
    phi = np.maximum(phi, 0)
    speed = (1 + phi**2) / (1 - phi) ** 2
    h = np.sqrt(critical * speed / n)
    central, density = special.erf(h / math.sqrt(2)) / 2, np.exp(-(h**2) / 2) / math.tau**0.5
    return np.asarray(2 * np.log(speed * central / h / (h * (central + 1 / 2) + density)))
