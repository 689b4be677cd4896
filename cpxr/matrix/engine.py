"""One matrix monitor on plain arrays. The batch functions and the live class all drive this."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpxr import checks
from cpxr.errors import InputError
from cpxr.history import History
from cpxr.matrix.calibrated import CalibratedRule
from cpxr.matrix.diagnosis import OBSERVATIONS_FOR_KIND, Baseline, kind_of_change
from cpxr.matrix.published import NEGLIGIBLE_DRIFT, PublishedRule, critical_value, transformed
from cpxr.matrix.settings import SIDES, MatrixSettings, count_factors, data_stream, default_rank
from cpxr.matrix.spaces import rescaling_exponent
from cpxr.matrix.spectrum import RollingSpectrum
from cpxr.nulls.scan import scan_threshold
from cpxr.numerics import shared_level, shares

_STEPS_AT_ONCE = 128


def _facing(values: np.ndarray, side: int) -> np.ndarray:
    """Turn the matrices so that the monitored side is their rows."""
    return np.ascontiguousarray(values.mT) if side else values


@dataclass
class SideWatch:
    """Everything that follows the rows, or the columns."""

    side: int
    count: int
    delta: float
    spectrum: RollingSpectrum
    calibrated: CalibratedRule | None
    eigenvalues: History

    def psi(self, summaries: np.ndarray, settings: MatrixSettings) -> np.ndarray:
        """The transformed eigenvalue for each kind of change; NaN where no factor can vanish."""
        size = len(self.spectrum.window)
        rescaled = size**-self.delta * summaries / np.maximum(summaries[:, -1:], 1e-300)
        psi = {"increase": transformed(rescaled[:, self.count], settings, vanish=False)}
        vanishing = transformed(rescaled[:, self.count - 1], settings, vanish=True)
        psi["vanish"] = vanishing if self.count else np.full(len(summaries), np.nan)
        return np.column_stack([psi[change] for change in settings.changes])


@dataclass
class Alarm:
    """The first alarm. Positions count from the start of training."""

    index: int
    break_index: int
    side: int
    vanish: bool
    cell_changes: np.ndarray
    kind: str | None = None


@dataclass
class MatrixEngine:
    settings: MatrixSettings
    training: int
    horizon: int
    mean: np.ndarray
    scale: float
    counts: list[int]
    watches: list[SideWatch]
    published: PublishedRule | None
    training_values: np.ndarray
    statistics: History
    psi: History
    warnings: list[str] = field(default_factory=list)
    boundary: float = math.nan
    alarm: Alarm | None = None
    median_vote_index: int = -1

    @classmethod
    def train(
        cls, training: np.ndarray, settings: MatrixSettings, horizon: int, names: checks.Names
    ) -> "MatrixEngine":
        checks.check_finite(training, names)
        checks.check_varying(training, names, " in the training window")
        mean = training.mean(axis=0) * settings.center
        values = training - mean
        scale = math.sqrt(np.vdot(values, values) / values.size)
        values /= scale
        known = settings.given_counts
        if len(known) < 2:
            method = settings.factors if isinstance(settings.factors, str) else "auto"
            known = dict(enumerate(_count(values, settings, method))) | known
        counts = [known[0], known[1]]
        watches = [_start_watch(values, side, counts, settings) for side in settings.sides]
        width = len(watches) * len(settings.changes)
        published = None
        if settings.rule != "calibrated":
            published = PublishedRule.start(
                width, settings.votes, data_stream(values, settings.seed, 1)
            )
        engine = cls(
            settings,
            len(training),
            horizon,
            mean,
            scale,
            counts,
            watches,
            published,
            values,
            History.empty(width),
            History.empty(width),
        )
        engine._set_boundary()
        engine.warnings += checks.trend_warnings(training, names)
        return engine

    def _set_boundary(self) -> None:
        """Share the level among all the checks, so that it holds for the whole call."""
        settings = self.settings
        rules = [watch.calibrated for watch in self.watches if watch.calibrated]
        if rules:
            n_checks = sum(rule.n_checks for rule in rules)
        else:
            psi = np.concatenate(
                [w.psi(w.spectrum.in_training[None], settings)[0] for w in self.watches]
            )
            n_checks = int(np.isfinite(psi).sum())
        if not n_checks:
            raise InputError(
                f"With {self.counts[0]} row and {self.counts[1]} column factors in training, "
                f"change={settings.change!r} leaves nothing to watch on side={settings.side!r}. "
                "Use change='any', or set factors= yourself."
            )
        level = shared_level(settings.level, n_checks)
        if rules:
            self.boundary = scan_threshold(
                rules[0].reference_size, self.training, self.horizon, level, settings.seed
            )
            return
        self.boundary = critical_value(settings, self.horizon, level)
        if np.nanmax(psi) * math.sqrt(self.horizon) > NEGLIGIBLE_DRIFT:
            self.warnings.append(
                "The published rule takes psi to be negligible while nothing changes, and in this "
                "training window it is not: false alarms will exceed the level, perhaps by far. "
                "Use rule='calibrated'."
            )

    @property
    def seen(self) -> int:
        return self.training + self.statistics.length

    def check(self, new: np.ndarray, names: checks.Names) -> None:
        checks.check_finite(new, names)

    def advance(self, new: np.ndarray) -> None:
        for start in range(0, len(new), _STEPS_AT_ONCE):
            values = new[start : start + _STEPS_AT_ONCE] - self.mean
            self._advance(np.divide(values, self.scale, out=values))

    def _advance(self, new: np.ndarray) -> None:
        first, columns, before = self.seen, [], self.watches[0].spectrum.window
        for watch in self.watches:
            facing = _facing(new, watch.side)
            summaries = watch.spectrum.advance(facing)
            watch.eigenvalues.extend(summaries[:, :-1] * self.scale**2)
            if watch.calibrated:
                both = dict(
                    zip(("increase", "vanish"), watch.calibrated.advance(facing).T, strict=True)
                )
                columns += [both[change] for change in self.settings.changes]
            else:
                columns += list(watch.psi(summaries, self.settings).T)
        statistics = np.column_stack(columns)
        if self.published:
            self.psi.extend(statistics)
            statistics, medians = self.published.advance(statistics, self.settings, self.horizon)
            crossed = (medians > self.boundary).any(axis=1)
            if self.median_vote_index < 0 and crossed.any():
                self.median_vote_index = first + int(np.argmax(crossed))
        self.statistics.extend(statistics)

        ringing = self.alarm is None and (statistics > self.boundary).any()
        if ringing or (self.alarm and self.alarm.kind is None):
            recent = _facing(before.swapaxes(0, 1), self.watches[0].side)
            self._diagnose(np.concatenate([recent, new]), first - self.training, statistics)

    def _diagnose(self, values: np.ndarray, offset: int, statistics: np.ndarray) -> None:
        """``values`` start at position ``offset``. Nothing later than a finding is used for it."""
        crossed = (statistics > self.boundary).any(axis=1)
        if self.alarm is None and crossed.any():
            step = int(np.argmax(crossed))
            index = offset + self.training + step
            # New loadings trip both checks; they are dated better by the rise than by the fall.
            changes = self.settings.changes * len(self.watches)
            check = max(
                np.flatnonzero(statistics[step] > self.boundary),
                key=lambda i: (changes[i] == "increase", statistics[step, i]),
            )
            watch = self.watches[check // len(self.settings.changes)]
            vanish = changes[check] == "vanish"
            earliest = max(self.training, index + 1 - self.training)
            recent = _facing(values[earliest - offset : index + 1 - offset], watch.side)
            counts = self.counts[watch.side], self.counts[1 - watch.side]
            baseline = Baseline.fit(_facing(self.training_values, watch.side), counts)
            length = baseline.regime_length(recent, vanish)
            cells = _facing(baseline.cell_changes(recent[-length:], vanish), watch.side)
            self.alarm = Alarm(index, index + 1 - length, watch.side, vanish, cells)
        if self.alarm and self.alarm.kind is None:
            alarm = self.alarm
            stop = max(alarm.index + 1, alarm.break_index + OBSERVATIONS_FOR_KIND)
            if stop <= self.seen:
                # The first few may predate the break, and would add the old factors to the count.
                start = alarm.break_index + (stop - alarm.break_index) // 4
                sample = values[start - offset : stop - offset]
                # The error in the training mean holds the old factors too.
                sample = sample - sample.mean(axis=0) * self.settings.center
                after = _count(sample, self.settings, "auto")
                before = _count(self.training_values, self.settings, "auto")
                alarm.kind = kind_of_change(before[alarm.side], after[alarm.side], alarm.vanish)

    def latest(self) -> tuple[float, float, int]:
        """The newest statistic, its boundary, and the position of the alarm or -1."""
        return (
            float(np.fmax.reduce(self.statistics.rows[-1])),
            self.boundary,
            self.alarm.index if self.alarm else -1,
        )

    def outcome(self) -> dict[str, Any]:
        m, both = self.training, len(self.watches) > 1
        statistics = self.statistics.after(m)
        paths = [watch.eigenvalues.after(m) for watch in self.watches]
        eigenvalues = np.full((len(paths), self.seen, max(path.shape[1] for path in paths)), np.nan)
        for padded, path in zip(eigenvalues, paths, strict=True):
            padded[:, : path.shape[1]] = path
        outcome: dict[str, Any] = {
            "statistic": np.fmax.reduce(statistics, axis=1),
            "boundary": np.where(np.arange(self.seen) < m, np.nan, self.boundary),
            "check_statistic": statistics.T,
            "eigenvalues": eigenvalues if both else eigenvalues[0],
            "n_row_factors": self.counts[0],
            "n_column_factors": self.counts[1],
            "n_projected": [w.spectrum.rank for w in self.watches]
            if both
            else self.watches[0].spectrum.rank,
            "warning": list(self.warnings),
        }
        if self.published:
            outcome["psi"] = self.psi.after(m).T
        if self.alarm:
            changes = self.alarm.cell_changes
            outcome |= {
                "detected": True,
                "alarm_index": self.alarm.index,
                "break_index": self.alarm.break_index,
                "median_vote_index": self.median_vote_index,
                "alarm_side": SIDES[self.alarm.side],
                "kind": self.alarm.kind or "undetermined",
                "contribution": shares(
                    np.maximum(changes if both else changes.sum(axis=1 - self.alarm.side), 0)
                ),
            }
        return outcome


def _count(values: np.ndarray, settings: MatrixSettings, method: str) -> tuple[int, int]:
    most = min(settings.max_factors, len(values) // 2 + 4)
    return count_factors(values, method, most, settings.epsilon, settings.seed)


def side_delta(settings: MatrixSettings, size: int, other_size: int, training: int) -> float:
    if settings.delta is not None:
        return settings.delta
    return rescaling_exponent(size, other_size, training, settings.epsilon)


def _start_watch(
    values: np.ndarray, side: int, counts: list[int], settings: MatrixSettings
) -> SideWatch:
    facing = _facing(values, side)
    m, size, other_size = facing.shape
    pair = counts[side], counts[1 - side]
    rank = settings.projection_rank or default_rank(other_size, pair[1])
    kept = min(size, settings.kept_eigenvalues(values.shape[1:]))
    spectrum = RollingSpectrum.start(
        facing, settings.projection, other_size if settings.projection == "none" else rank, kept
    )
    if spectrum.in_training[pair[0]] < 1e-10:
        raise InputError(
            f"In the training window the {SIDES[side]}s are collinear: {pair[0]} factors fit them "
            "exactly and leave no noise to compare with. Leave out those that copy others."
        )
    calibrated = None
    if settings.rule == "calibrated":
        calibrated = CalibratedRule.train(facing, pair, settings.center, settings.change)
    return SideWatch(
        side,
        pair[0],
        side_delta(settings, size, other_size, m),
        spectrum,
        calibrated,
        History.empty(kept),
    )
