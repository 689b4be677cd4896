"""The run check: whether one series has stayed far out, on one side, for several observations.

The other checks filter and clip the residuals, which caps their evidence however large a step is.
This one takes them as they are, so its statistic is proportional to the step. It needs no clip,
since a run counts only as much as its least value. The rule is ours.

For a run e_1, ..., e_n that follows e_0, in a series with AR(1) coefficient r,

    statistic = min_j (e_j - forecast_j) / unit,    forecast_j = r^j e_0

and likewise downwards. The forecast keeps a persistent series' own drift from counting. It is held
between 0 and a share of e_j, so a series that goes far enough alarms however slowly it got there.
The unit is the residuals' standard deviation, or their long-run one if that is less, since a series
that alternates seldom stays on one side. A step keeps the unit, while the episodes of real data
are volatile. So it is raised, within a bound, to a share of the run's own standard deviation or of
the median of the latest absolute changes.

In a panel each series is also checked given the others, since a step that is lost in their common
swings may be huge beside its distance from them. Such distances drift, so their unit is larger.

Each phase of a short season is checked by itself too, from cycle to cycle. A peak that vanishes is
one extreme value a cycle, which the other checks clip as a shock.

Volatility is checked alike, on the absolute differences of the filtered residuals.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cpxr.methods.monitor.series.moments import (
    count_and_mean,
    count_outside,
    select,
    standard_deviation,
    time_last,
)
from cpxr.methods.monitor.series.streams import Whitening, given_others, scale_of
from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.compiled import compiled, plain

_KEPT = TUNING.episode_length + 1  # the longest run, and the value before it


@dataclass
class Runs:
    """What the run check keeps of the present regime, for one scan."""

    of_differences: bool  # whether the scan's values are their roots, and so must be squared
    scale: np.ndarray  # (member, column): of the series, then of each given the others
    long_run: np.ndarray  # (member, column): the least unit as a share of that, from training
    latest: np.ndarray  # (kept, member, column): the last that were observed, oldest first
    # (2, member, series or 0): training's scales of the series, and of those given the others
    relative: np.ndarray
    by_phase: np.ndarray  # (phase, kept, member, series): like ``latest``, within each phase

    @classmethod
    def start(
        cls, scale: np.ndarray, long_run: np.ndarray, of_differences: bool, phases: int = 0
    ) -> "Runs":
        """Zeros end any run, so none reaches back into the rows that were learnt from."""
        latest = np.zeros((*scale.shape, _KEPT)).transpose(2, 0, 1)
        by_phase = np.zeros((*scale.shape, phases, _KEPT)).transpose(2, 3, 0, 1)
        relative = np.zeros((2, len(scale), 0))
        return cls(of_differences, scale.copy(), long_run.copy(), latest, relative, by_phase)

    def with_relative(
        self, residuals: np.ndarray, whitening: Whitening, earlier: "Runs | None"
    ) -> "Runs":
        """Add each series given the others, from the residuals that the regime is learnt from.

        A few rows cannot show that series are closer than in training, which ``earlier`` recalls.
        """
        if not len(whitening.components):
            return self
        units, least = (
            earlier.relative if earlier else (whitening.scale, whitening.cross_scale[:, :-1])
        )
        apart = np.fmax(scale_of(given_others(residuals / units, whitening, True)), least)
        relative = earlier.relative if earlier else np.stack([units, apart])
        scale = np.hstack([self.scale, TUNING.relative_run_unit * apart])
        both = self.start(scale, np.hstack([self.long_run, np.ones(apart.shape)]), False)
        return replace(both, relative=relative, by_phase=self.by_phase)

    def has_shapes(self, members: int, series: int) -> bool:
        related = series * bool(self.relative.size)
        shape = members, series + related
        columns = self.scale.shape == self.long_run.shape == shape
        columns &= self.latest.shape == (_KEPT, *shape)
        phases = self.by_phase.shape[1:] == (_KEPT, members, series)
        return columns and phases and self.relative.shape == (2, members, related)

    def watched(self, residuals: np.ndarray, whitening: Whitening) -> tuple[np.ndarray, np.ndarray]:
        """From (time, member, series) to the (time, member, column) values, with their AR(1)."""
        if not self.relative.size:
            return np.square(residuals) if self.of_differences else residuals, whitening.ar1
        apart = given_others(residuals / self.relative[0], whitening, True)
        ar1 = np.hstack([whitening.ar1, np.full(whitening.ar1.shape, TUNING.most_ar1)])
        return np.concatenate([residuals, apart], axis=2), ar1

    def views(self, residuals: np.ndarray, whitening: Whitening, phases: np.ndarray) -> "RunInput":
        """For a scan's new rows and their ``phases``. Writing to the views changes the runs."""
        by_phase = plain(self.by_phase.transpose(2, 3, 0, 1))
        self.by_phase = by_phase.transpose(2, 3, 0, 1)
        latest = plain(self.latest.transpose(1, 2, 0))
        self.latest = latest.transpose(2, 0, 1)
        values, ar1 = self.watched(residuals, whitening)
        # The filter and the difference each spread an extreme value over one more time.
        shortest = TUNING.shortest_window + 2 * self.of_differences
        work = np.empty((4, _KEPT + len(residuals)))
        scales = plain(self.scale), plain(self.scale * self.long_run)
        columns = time_last(values), *scales, plain(ar1), latest
        return RunInput(*columns, by_phase, phases, shortest, work)


class RunInput(NamedTuple):
    """``Runs`` and their new rows, as compiled loops take them."""

    values: np.ndarray  # (member, column, time)
    scale: np.ndarray  # (member, column), like the next two
    unit: np.ndarray  # the least, for successive rows
    ar1: np.ndarray
    latest: np.ndarray  # (member, column, kept)
    by_phase: np.ndarray  # (member, series, phase, kept)
    phases: np.ndarray  # (time,)
    shortest: int  # of the runs that count
    work: np.ndarray

    @classmethod
    def none(cls) -> "RunInput":
        table, block = np.empty((0, 0)), np.empty((0, 0, 0))
        return cls(block, table, table, table, block, np.empty((0, 0, 0, 0)), np.empty(0), 0, table)


def long_run_shares(lag_one: np.ndarray) -> np.ndarray:
    """sqrt((1 + r) / (1 - r)) where the lag-one autocorrelation r is negative, and else 1.

    That is an AR(1)'s long-run standard deviation as a share of its plain one.
    """
    negative = np.clip(lag_one, -TUNING.most_ar1, 0)
    return np.asarray(np.sqrt((1 + negative) / (1 - negative)))


@compiled
def raise_to_runs(
    residuals: np.ndarray,
    latest: np.ndarray,
    scale: float,
    ar1: float,
    limits: np.ndarray,
    shortest: int,
    sign: int,
    work: np.ndarray,
    ratios: np.ndarray,
) -> None:
    """Raise each row's ``ratios`` to that of the strongest run that ends there, if that is higher.

    ``residuals`` are one series' new rows, and its ``latest`` are updated. ``limits`` is by length.
    """
    values, end = work[0], _KEPT
    for at in range(_KEPT):
        values[at] = latest[at]
    lowest = scale * limits[-1]
    for row in range(len(residuals)):
        if not math.isnan(residuals[row]):
            values[end], end = residuals[row], end + 1
            if abs(residuals[row]) > lowest * ratios[row] and sign * residuals[row] >= 0:
                recent = values[end - _KEPT : end]
                ratios[row] = _strongest_run(
                    recent, scale, ar1, limits, shortest, ratios[row], work[1]
                )
    for at in range(_KEPT):
        latest[at] = values[end - _KEPT + at]


@compiled
def raise_to_seasonal_runs(
    runs: RunInput, member: int, limits: np.ndarray, ratios: np.ndarray
) -> None:
    """``raise_to_runs`` within each phase of each of a member's series."""
    alone = runs.work[3, : len(runs.phases)]
    for series in range(runs.by_phase.shape[1]):
        values, scale = runs.values[member, series], runs.scale[member, series]
        for phase in range(runs.by_phase.shape[2]):
            for row in range(len(alone)):
                alone[row] = values[row] if runs.phases[row] == phase else np.nan
            latest = runs.by_phase[member, series, phase]
            raise_to_runs(alone, latest, scale, 0.0, limits, runs.shortest, 0, runs.work, ratios)


@compiled
def skip_if_calm(residuals: np.ndarray, latest: np.ndarray, bound: float, shortest: int) -> bool:
    """If enough rows are observed and too few for a run pass ``bound``, just keep the last."""
    new, old = count_outside(residuals, 0.0, bound), count_outside(latest, 0.0, bound)
    if len(residuals) < _KEPT or max(new[0] + old[0], new[1] + old[1]) >= shortest:
        return False
    row, count = len(residuals), 0
    while row and count < _KEPT:
        row -= 1
        count += not math.isnan(residuals[row])
    for at in range(_KEPT if count == _KEPT else 0):
        while math.isnan(residuals[row]):
            row += 1
        latest[at], row = residuals[row], row + 1
    return count == _KEPT


@compiled
def _strongest_run(
    values: np.ndarray,
    scale: float,
    ar1: float,
    limits: np.ndarray,
    shortest: int,
    best: float,
    work: np.ndarray,
) -> float:
    """The highest ratio to its limit of a run that ends with the last value; at least ``best``."""
    side, (share, most) = math.copysign(1.0, values[-1]), TUNING.run_unit
    for length in range(1, len(values)):
        start = len(values) - length
        if side * values[start] <= 0:
            break
        forecast, least = max(side * values[start - 1], 0.0), math.inf
        for at in range(start, len(values)):
            forecast, value = forecast * ar1, side * values[at]
            least = min(least, value - min(forecast, TUNING.run_forecast_share * value))
        if length >= shortest and least > best * scale * limits[length]:
            deviation = standard_deviation(
                values[start:], length, count_and_mean(values[start:])[1]
            )
            local = share * max(deviation, _median_change(values, work))
            best = max(best, least / min(max(local, scale), most * scale) / limits[length])
    return best


@compiled
def _median_change(values: np.ndarray, work: np.ndarray) -> float:
    """The (lower) median absolute difference, which neither a step nor a spike moves."""
    count = len(values) - 1
    for at in range(count):
        work[at] = abs(values[at + 1] - values[at])
    return select(work, 0, count, (count - 1) // 2)
