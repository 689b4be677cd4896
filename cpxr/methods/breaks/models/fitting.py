"""The deviance of many models at once. One model of one series is

    y_t = x_t' b + u_t                  (mean.py; x_t has columns that start at the breaks)
    u_t = φ u_{t-1} + ... + shock_t     (autoregression.py; φ may break)
    shock_t = s v_t e_t                 (shocks.py; s may break, v_t clusters, e_t may be t)

The deviance is minus twice the log likelihood, plus the penalties of the noise's terms. Each fit
chooses those terms anew. The three parts are fitted in turn, so the maximum is approximate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from cpxr.methods.breaks.models import mean
from cpxr.methods.breaks.models.autoregression import Lags, fit_autoregression
from cpxr.methods.breaks.models.model import CONSTANT, TIME, Model
from cpxr.methods.breaks.models.regimes import Regimes
from cpxr.methods.breaks.models.shocks import fit_law
from cpxr.methods.breaks.models.stack import Stack
from cpxr.methods.breaks.tuning import TUNING
from cpxr.numerics.arrays import TINY


class Effect(Protocol):
    """What a fit must know of a kind of change. ``kinds/kind.py`` describes both."""

    @property
    def acts_on(self) -> str: ...

    @property
    def columns(self) -> Sequence[int]: ...


class Noise(NamedTuple):
    """What a fit leaves and chose. The first five are (model, row), the last seven (model,).

    ``residuals`` is u_t. ``precision`` is the shocks' inverse squared scale, and ``weights`` is
    that times the weight from Student's t. ``coefficients`` is (model, column + shift). ``lags``
    and ``slow`` are as in ``Autoregression``, and the next three as in ``Law``. ``end_slope`` is
    explained at ``_end_slope``.
    """

    residuals: np.ndarray
    shocks: np.ndarray
    phi: np.ndarray
    precision: np.ndarray
    weights: np.ndarray
    coefficients: np.ndarray
    deviance: np.ndarray
    lags: np.ndarray
    slow: np.ndarray
    clustered: np.ndarray
    freedom: np.ndarray
    tails: np.ndarray
    end_slope: np.ndarray


@dataclass(frozen=True)
class Fits:
    """Fitted models, with the number of each one's ``series`` in the stack.

    ``design``, (model, column, row), is zero in the columns that a model leaves out. ``kinds``,
    (model, shift), names the kind of break behind each of the ``shifts``.
    """

    models: Sequence[Model]
    stack: Stack
    series: np.ndarray
    design: np.ndarray
    shifts: mean.Shifts
    kinds: np.ndarray
    scale_regimes: Regimes
    noise: Noise

    @property
    def lengths(self) -> np.ndarray:
        return np.asarray(self.stack.lengths[self.series])

    def change(self, kind: str) -> np.ndarray:
        """What the breaks of this kind add to the mean, (model, row)."""
        sizes = self.noise.coefficients[:, self.design.shape[1] :] * (self.kinds == kind)
        return mean.shifted(self.design, self.shifts, sizes)

    def absolute_shocks(self) -> np.ndarray:
        """√(shock² + the series' variance floor), (model, row), and 0 on the padding."""
        squares = self.noise.shocks**2 + self.stack.floors[self.series, None]
        return np.asarray(np.sqrt(squares) * self.scale_regimes.used)


def fit(stack: Stack, models: Sequence[Model], effects: Mapping[str, Effect], lags: Lags) -> Fits:
    """Fit the models by iterated generalised least squares, starting from ordinary least squares.

    A pass fits the mean, the autoregression and the law of the shocks. The next one uses its
    weights and φ, and is kept if it lowers the deviance.
    """
    series, breaks = (
        np.array([model.series for model in models]),
        _Breaks.of(stack, models, effects),
    )
    values, floors, lengths = stack.values[series], stack.floors[series], stack.lengths[series]
    steps, design = stack.steps[series], _design(stack, models, series)
    shifts, kinds = breaks.shifts(design.shape[1])
    scale_regimes, phi_regimes = (breaks.regimes(part, stack.width) for part in ("scale", "phi"))
    used = scale_regimes.used

    def one_pass(active: np.ndarray, weights: np.ndarray, phi: np.ndarray) -> list[np.ndarray]:
        """The fields of ``Noise``, bar the last, for the ``active`` models, and their equations."""
        equations = mean.normal_equations(values, design, shifts, weights, phi, active)
        coefficients = equations.solved()
        rest = mean.residuals(values, design, shifts, coefficients, active)
        past = fit_autoregression(rest, weights, steps, floors, phi_regimes, lags, active)
        squares = past.shocks**2 / past.variance_ratio + floors[active, None]
        law = fit_law(squares, scale_regimes.edges[active])
        precision = used[active] / (law.variances * past.variance_ratio)
        variance = np.vecdot(weights[active], squares) / lengths[active]
        rows = rest, past.shocks, past.first, precision, precision * law.robustness(squares)
        chosen = past.lags, past.slow, law.clustered, law.freedom, law.tails
        return [*rows, coefficients, law.deviance + past.penalty, *chosen, variance, *equations]

    best = one_pass(np.arange(len(models)), used, np.zeros(used.shape))
    noise, variance = Noise(*best[:-3]), best[-4]
    # Least squares is already the best fit for independent normal noise of one variance.
    simple = (noise.lags == 0) & np.isinf(noise.freedom) & (noise.clustered == 0)
    active = np.flatnonzero(~simple | scale_regimes.broken)
    for _ in range(TUNING.most_passes - 1):
        if not active.size:
            break
        again = one_pass(active, noise.weights, noise.phi)
        gain = noise.deviance[active] - Noise(*again[:-3]).deviance
        worse = np.flatnonzero(~(gain > 0))  # few, so it is these that are copied twice
        for kept, new in zip(best, again, strict=True):
            if worse.size:
                new[worse] = kept[active[worse]]
            kept[active] = new
        active = active[gain > TUNING.settled_deviance]
    wald = _end_slope(mean.NormalEquations(*best[-3:]), noise.coefficients, design, shifts)
    noise = noise._replace(end_slope=wald / variance)
    return Fits(models, stack, series, design, shifts, kinds, scale_regimes, noise)


def _end_slope(
    equations: mean.NormalEquations,
    coefficients: np.ndarray,
    design: np.ndarray,
    shifts: mean.Shifts,
) -> np.ndarray:
    """Wald's statistic for a zero slope, in the first or the last regime, whichever is flatter.

    It is (model,), for shocks of unit weighted variance, and infinite without a bend.
    """
    bent = (shifts.columns == TIME).any(axis=1)
    if not bent.any():
        return np.full(len(bent), np.inf)
    ends = mean.in_force(design, shifts, TIME, np.tile([0, design.shape[2]], (len(bent), 1)))
    statistics = np.vecdot(ends, coefficients[:, None]) ** 2
    statistics /= np.abs(equations.variances(ends)) + TINY
    return np.where(bent, statistics.min(axis=1), np.inf)


def _design(stack: Stack, models: Sequence[Model], series: np.ndarray) -> np.ndarray:
    """Each model's columns, (model, column, row), up to the last that any of them uses."""
    active = np.zeros((len(models), stack.columns.shape[1]), bool)
    active[:, [CONSTANT, *stack.layout.regressors]] = True
    active[:, TIME] = [model.trend for model in models]
    for number, waves in enumerate(stack.layout.seasons):
        active[:, waves] = np.array([number in model.seasons for model in models])[:, None]
    width = max(TIME, np.flatnonzero(active.any(axis=0))[-1]) + 1
    return np.asarray(stack.columns[series, :width] * active[:, :width, None])


def shifts_of(stack: Stack, models: Sequence[Model], effects: Mapping[str, Effect]) -> mean.Shifts:
    """The columns that the models' breaks add to the stack's whole design."""
    return _Breaks.of(stack, models, effects).shifts(stack.columns.shape[1])[0]


class _Breaks(NamedTuple):
    """All breaks of some models in order: each one's model, row and place in ``effects``."""

    models: np.ndarray
    rows: np.ndarray
    kinds: np.ndarray
    effects: Mapping[str, Effect]
    lengths: np.ndarray

    @classmethod
    def of(cls, stack: Stack, models: Sequence[Model], effects: Mapping[str, Effect]) -> "_Breaks":
        numbers = {name: number for number, name in enumerate(effects)}
        rows = np.array([row for model in models for row, _ in model.breaks], int)
        kinds = np.array([numbers[kind] for model in models for _, kind in model.breaks], int)
        owners = np.repeat(np.arange(len(models)), [len(model.breaks) for model in models])
        lengths = stack.lengths[[model.series for model in models]]
        inside = (rows > 0) & (rows < lengths[owners])  # the compiled loops check no index
        return cls(owners[inside], rows[inside], kinds[inside], effects, lengths)

    def shifts(self, width: int) -> tuple[mean.Shifts, np.ndarray]:
        """The columns that they add to the design, and the kind behind each, (model, shift).

        A column that two kinds renew in one row is added once, for the later of them.
        """
        renews = np.zeros((len(self.effects), width), bool)
        for number, effect in enumerate(self.effects.values()):
            renews[number, [at for at in effect.columns if at < width]] = True
        at, columns = np.nonzero(renews[self.kinds])
        order = np.lexsort([columns, self.rows[at], self.models[at]])
        at, columns = at[order], columns[order]
        terms = np.array([self.models[at], self.rows[at], columns, self.kinds[at]])
        last = np.ones(len(at), bool)
        last[:-1] = (terms[:3, 1:] != terms[:3, :-1]).any(axis=0)
        models, rows, columns, kinds = terms[:, last]
        places = np.arange(len(models)) - models.searchsorted(models)
        table = np.zeros((3, len(self.lengths), places.max(initial=-1) + 1), int)
        table[:, models, places] = columns, rows, kinds + 1
        return mean.Shifts(table[0], table[1]), np.array(["", *self.effects])[table[2]]

    def regimes(self, part: str, width: int) -> Regimes:
        """The regimes of one ``part`` of the noise, which the breaks that act on it divide."""
        acts = np.array([effect.acts_on == part for effect in self.effects.values()], bool)
        cuts = np.unique((self.models * width + self.rows)[acts[self.kinds]])
        return Regimes.cut_at(*np.divmod(cuts, width), self.lengths, width)
