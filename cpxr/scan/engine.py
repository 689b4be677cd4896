"""The monitor on plain arrays, one row at a time. The batch function and the live class drive it.

Each member is watching, or learning a new regime after an alarm; the others need not wait for it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpxr import checks
from cpxr.batch.sheet import Stacked
from cpxr.errors import joined
from cpxr.numerics.arrays import observed_counts
from cpxr.scan import diagnosis
from cpxr.scan.evidence import ALL, Checks
from cpxr.scan.findings import Findings
from cpxr.scan.limits import SHORTEST
from cpxr.scan.members import in_blocks, picked, put
from cpxr.scan.recent import Recent, rows_at
from cpxr.scan.series.noise import SYMPTOMS
from cpxr.scan.series.track import by_channel, in_hindsight
from cpxr.scan.settings import ScanSettings
from cpxr.scan.watch import LEVEL, SPREAD, Watch, slope_regressors
from cpxr.terms.design import check_regressors, table_and_design

NEVER = np.iinfo(np.int32).max


def arranged(
    values: np.ndarray,
    regressors: np.ndarray | None,
    settings: ScanSettings,
    members: int,
    first: int,
) -> tuple[np.ndarray, np.ndarray | None]:
    """(time, member, series), and the design unless it is a constant; that may be shared."""
    table, design = table_and_design(values, regressors, settings, first)
    owners = members if design.shape[1] > 1 else 1
    design = design.reshape(len(design), owners, -1, design.shape[2])
    return table.reshape(len(table), members, -1), None if settings.watches_means else design


@dataclass
class ScanEngine:
    settings: ScanSettings
    training: int
    horizon: int
    most_shocks: int
    time: int  # how many observations have been seen
    watch: Watch
    recent: Recent
    findings: Findings
    stable_from: np.ndarray  # by (member, series), like the next three: where training began
    regime_from: np.ndarray  # where the rows that are being learnt begin
    observed: np.ndarray
    took_part: np.ndarray
    shock_limit: np.ndarray  # by member, like the rest
    watched_from: np.ndarray  # NEVER while learning
    due: np.ndarray  # when learning may end; NEVER while watching
    alarm_index: np.ndarray  # the latest
    alarm_count: np.ndarray
    statistic: np.ndarray
    used: np.ndarray

    @property
    def _watched(self) -> list[int]:
        return {"level": [LEVEL], "spread": [SPREAD], "all": [LEVEL, SPREAD]}[self.settings.watch]

    @property
    def _checks(self) -> Checks:
        """Levels, slopes and spreads have equal parts of the level."""
        parts = len(self._watched) + bool(self.settings.slopes)
        return Checks(-math.log1p(-self.settings.level) / self.horizon / parts, self.settings.sign)

    @property
    def _kinds(self) -> list[tuple[str, str]]:
        """The kind and the term of each thing that is watched."""
        settings = self.settings
        kinds = [("level", ""), *[("season", "")] * settings.waves]
        kinds += [("coefficients", name) for name in settings.regressors]
        return kinds * (LEVEL in self._watched) + [("spread", "")] * (SPREAD in self._watched)

    def check(
        self, values: np.ndarray, regressors: np.ndarray | None = None, *, names: checks.Names
    ) -> None:
        checks.check_finite(values, names, gaps=self.settings.gaps)
        check_regressors(regressors, self.settings, names)

    def advance(self, values: np.ndarray, regressors: np.ndarray | None = None) -> None:
        table, design = arranged(values, regressors, self.settings, len(self.due), self.time)
        given = slope_regressors(design, self.time + np.arange(len(table)), self.settings)
        self.observed = self.observed + observed_counts(table)
        self.used = self.used + (~np.isnan(table)).any(axis=2).sum(axis=0)
        limits = self._checks
        for step, row in enumerate(map(np.ascontiguousarray, table)):
            terms = None if design is None else design[step]
            errors, surprise, channels = self.watch.take(self.time, row, terms, given[step])
            self.recent.take(self.time, row, terms, errors, channels)
            scanned = (self.watched_from <= self.time) & ~np.isnan(channels[LEVEL]).all(axis=1)
            armed = scanned & (self.settings.restart | (self.alarm_count == 0))
            self._note_shocks(surprise, armed)
            self._scan(limits, scanned, armed, self.settings.paths or step == len(table) - 1)
            self.time += 1
            self.resume_if_due()

    def _note_shocks(self, surprise: np.ndarray, armed: np.ndarray) -> None:
        """While a regime is learnt, a shock must stand out from it as well as from the old one."""
        if not (members := np.flatnonzero(self._beyond(surprise, self.shock_limit))).size:
            return
        learning = self.due[members] != NEVER
        surprise = surprise[members]
        if learning.any():
            old, new = surprise[learning], self._against_the_new_regime(members[learning])
            surprise[learning] = np.copysign(np.minimum(np.abs(old), np.abs(new)), new)
        shaken = (armed[members] | learning) & self._beyond(surprise, self.shock_limit[members])
        if shaken.any():
            members, surprise = members[shaken], surprise[shaken]
            leaders = np.nanargmax(self._sizes(surprise), axis=1)
            series = np.where(leaders < self.observed.shape[1], leaders, -1)
            scores = surprise[np.arange(len(members)), leaders]
            times = np.full(len(members), self.time)
            self.findings.shocks.extend(np.column_stack([members, times, series, scores]))

    def _sizes(self, surprise: np.ndarray) -> np.ndarray:
        return np.asarray(self.settings.sign * surprise if self.settings.sign else np.abs(surprise))

    def _beyond(self, surprise: np.ndarray, limits: np.ndarray) -> np.ndarray:
        return np.asarray((self._sizes(surprise) > limits[:, None]).any(axis=1))

    def _against_the_new_regime(self, members: np.ndarray) -> np.ndarray:
        """The last rows before an alarm belong to that regime too."""
        times = self.time - np.arange(self.settings.lesson(self.training))
        first = self.regime_from[members] - SHORTEST * (self.alarm_count[members, None] > 0)
        errors = np.where(times[:, None, None] < first, np.nan, self._errors_at(times, members))
        return diagnosis.standing_out(
            errors / self.watch.baseline.scale[members],
            self.watch.tracks[LEVEL].across_scale[members, -1:],
            self.shock_limit[members, None],
        )

    def _errors_at(self, times: np.ndarray, members: np.ndarray) -> np.ndarray:
        past = self.recent.values if self.recent.errors is None else self.recent.errors
        return np.asarray(rows_at(past, times, members) - self.watch.baseline.centre[members])

    def _scan(self, limits: Checks, scanned: np.ndarray, armed: np.ndarray, exact: bool) -> None:
        """Unless the statistic must be ``exact``, only members that may ring are looked at."""
        tracks = [self.watch.tracks[number] for number in self._watched]
        if exact:
            chosen, self.statistic = np.arange(len(scanned)), np.full(len(scanned), np.nan)
        else:
            suspects = np.any([limits.suspects(track, self.time) for track in tracks], axis=0)
            chosen = np.flatnonzero(armed & suspects)
        for members in in_blocks(chosen, tracks[0].windows.starts.size // len(scanned)):
            own = tracks if len(members) == len(scanned) else picked(tracks, members)
            ratios = np.concatenate([limits.ratios(track) for track in own], axis=1)
            peaks = ratios.max(axis=(0, 1))
            if exact:
                self.statistic[members] = np.where(scanned[members], peaks, np.nan)
            if (ringing := armed[members] & (peaks > 1)).any():
                self._ring_by_kind(members[ringing], ratios[..., ringing])
        if self.settings.paths:
            self.findings.statistics.extend(self.statistic[None])

    def _ring_by_kind(self, members: np.ndarray, ratios: np.ndarray) -> None:
        check, kind = np.divmod(ratios.reshape(-1, len(members)).argmax(axis=0), ratios.shape[1])
        for number in set(kind.tolist()):
            for alike in self._in_blocks(np.flatnonzero(kind == number)):
                self._ring(members[alike], number, check[alike] == ALL)

    def _in_blocks(self, members: np.ndarray) -> list[np.ndarray]:
        """For work on their recent rows, since a whole grid may break at once."""
        rows, _, series = self.recent.values.shape
        return in_blocks(members, rows, len(self.settings.terms), series)

    def _ring(self, members: np.ndarray, kind: int, pooled: np.ndarray) -> None:
        recent, series = self.recent, self.observed.shape[1]
        reach = min(len(recent.values), self.time + 1 - self.watched_from[members].min())
        times = self.time - np.arange(reach)
        unwatched = (times[:, None] < self.watched_from[members])[..., None]
        spread = self._kinds[kind][0] == "spread"
        channels = rows_at(recent.channels[SPREAD if spread else LEVEL], times, members)
        channels, errors = (
            np.where(unwatched, np.nan, rows)
            for rows in (channels, self._errors_at(times, members))
        )
        regressor = None
        if kind and not spread:
            design = recent.terms_at(times, members)
            regressor = slope_regressors(design, times, self.settings)[:, kind - 1]
        found, weights = diagnosis.estimates(
            in_hindsight(channels), None if regressor is None else by_channel(regressor)
        )
        scores = np.nan_to_num(found) * np.sqrt(weights)
        lengths = diagnosis.regime_lengths(scores, pooled, self.settings.sign)
        regime = lengths - 1, np.arange(len(members))
        shifts = diagnosis.estimates(errors, regressor)[0][regime]
        if spread:
            now = np.sqrt(
                np.maximum(diagnosis.estimates(errors**2, None)[0][regime] - shifts**2, 0)
            )
            shifts = now - self.watch.baseline.scale[members]
        scores = np.where(np.isnan(shifts), np.nan, scores[regime][:, :series])
        rows = np.broadcast_arrays(members, self.time, self.time + 1 - lengths, kind)
        self.findings.alarms.extend(np.column_stack(rows))
        self.findings.moves.extend(np.stack([shifts, scores], axis=1))
        self.alarm_index[members] = self.time
        self.alarm_count[members] += 1
        if self.settings.restart:
            self.watched_from[members], self.regime_from[members] = NEVER, self.time + 1
            self.due[members] = self.time + 1 + self.settings.lesson(self.training)

    def resume_if_due(self) -> None:
        for members in self._in_blocks(np.flatnonzero(self.due <= self.time)):
            self._resume(members)

    def _resume(self, members: np.ndarray) -> None:
        """Series with gaps are waited for, but no longer than training took."""
        settings, patience = self.settings, min(self.training, len(self.recent.values))
        times = np.arange(self.time - patience, self.time)
        rows = rows_at(self.recent.values, times, members)
        table = np.where(times[:, None, None] < self.regime_from[members], np.nan, rows)
        enough = observed_counts(table) >= settings.fewest_observed
        lacking = self.watch.active[members] & ~enough
        waited = self.regime_from[members].max(axis=1) <= times[0]
        ready = enough.any(axis=1) & (waited | ~lacking.any(axis=1))
        if not ready.any():
            return
        members, table = members[ready], np.where(enough, table, np.nan)[:, ready]
        watch = picked(self.watch, members).relearnt(table, self.recent.terms_at(times, members))
        put(self.watch, members, watch)
        self.took_part[members] |= watch.active
        self.watched_from[members], self.due[members] = self.time, NEVER
        rang = members[self.alarm_count[members] > 0]
        self.findings.resumptions.extend(np.column_stack(np.broadcast_arrays(rang, self.time)))

    def latest(self) -> tuple[Any, Any, np.ndarray]:
        return self.statistic, np.where(np.isnan(self.statistic), np.nan, 1), self.alarm_index

    def outcome(self) -> Stacked:
        members, findings = len(self.due), self.findings
        changes = findings.changes(members, self.time, self._kinds)
        shown = self.watch.tracks[LEVEL].noise.symptoms[..., 0].T > 0
        codes = shown @ 2 ** np.arange(len(SYMPTOMS))
        words = [
            joined([name for at, name in enumerate(SYMPTOMS) if code >> at & 1]) or "none"
            for code in range(2 ** len(SYMPTOMS))
        ]
        allowance = np.array(words, object)[codes, None]
        outcome = Stacked(
            **changes,
            **findings.latest_shocks(members, self.most_shocks),
            allowance=np.where(changes["regime_length"] > 0, allowance, ""),
            stable_index=np.where(self.took_part, self.stable_from, -1),
            watching=(self.due == NEVER) & (self.settings.restart | (self.alarm_count == 0)),
            watched=self.watch.active,
            observed=self.observed / self.time,
            took_part=self.took_part,
            n_used=self.used,
            warning=findings.warnings,
        )
        if self.settings.paths:
            starts, statistic = changes["break_index"], findings.statistics.after(self.training).T
            regime = np.zeros((members, self.time + 1), np.int32)
            regime[np.arange(members)[:, None], starts] = 1  # -1 falls in the spare column
            outcome |= {
                "statistic": statistic,
                "boundary": np.where(np.isnan(statistic), np.nan, 1),
                "regime": regime[:, :-1].cumsum(axis=1),
            }
        return outcome
