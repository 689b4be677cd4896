"""From the residuals of some series to the channels that are scanned.

The channels are each series and, if there are several, each one given the others and their mean.
Each is filtered, clipped and taken about its own running mean, so that while nothing changes it is
close to white noise of unit variance.
"""

from dataclasses import dataclass

import numpy as np

from cpxr.numerics.arrays import observed_counts, zero_filled
from cpxr.scan.series import noise
from cpxr.scan.series.moments import lagged, mean_of, standardized, time_adjacent
from cpxr.scan.series.noise import Noise
from cpxr.scan.series.windows import Windows

# In standard deviations. A value is clipped at the first; one far beyond it is pulled in as far as
# the second, since it may be a shock; the third in a row that is large may keep up to the last.
_CLIP, _LONE_CLIP, _LASTING_CLIP = 3.0, 1.25, 5.0
_WILD_FROM, _WILD = 4.0, 6.0
_NORMAL_SIZE = 0.8  # the mean absolute value of a standard normal
_FORGETTING = 0.1  # the weight of the latest step in the volatility
# How many observations the variance before a window counts for, in calm and in wild noise.
_TRUST = 30, 5


def _across(shocks: np.ndarray, factors: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each series given the others, and then their mean, along the last axis."""
    if shocks.shape[-1] == 1:
        return shocks[..., :0]
    own = np.clip(np.ascontiguousarray(shocks), -_WILD, _WILD)
    seen = ~np.isnan(own)
    known, count = np.where(seen, own, 0), seen.sum(axis=-1, keepdims=True)
    mean = known.sum(axis=-1, keepdims=True) / np.where(count, count, np.nan)
    for factor, share in zip(factors, shares, strict=True):
        if share.any():
            covered = np.maximum((factor * factor * seen).sum(axis=-1, keepdims=True), 0.1)
            own -= factor * (share * (factor * known).sum(axis=-1, keepdims=True) / covered)
    return np.concatenate([own, mean], axis=-1)


def _channels(raw: np.ndarray, lasting: np.ndarray | float = 0.0) -> np.ndarray:
    """Clip the series and what ``_across`` adds. ``lasting`` is the lesser of two last sizes."""
    sizes, series = np.abs(raw), (raw.shape[-1] - 1) // 2
    falling = (_CLIP - _LONE_CLIP) / (_WILD - _WILD_FROM)
    reach = _CLIP - falling * (np.clip(sizes, _WILD_FROM, _WILD) - _WILD_FROM)
    if series:  # the mean is pulled in like the series that make it up
        weights = np.square(zero_filled(np.minimum(sizes[..., :series], _WILD)), order="C") + 1e-9
        theirs = np.multiply(weights, zero_filled(reach[..., :series]), order="C").sum(axis=-1)
        reach[..., -1] = np.minimum(reach[..., -1], theirs / weights.sum(axis=-1))
    reach = np.maximum(reach, np.minimum(lasting, _LASTING_CLIP), out=reach)
    values = np.copysign(np.minimum(sizes, reach), raw)
    if series:  # these are pooled, so a time at which all are wild must weigh little
        own = np.ascontiguousarray(zero_filled(np.minimum(sizes[..., series:-1], _CLIP)))
        usual = _NORMAL_SIZE * (1 + 2 / np.sqrt(series))
        values[..., series:-1] /= np.maximum(own.mean(axis=-1, keepdims=True) / usual, 1) ** 2
    return np.asarray(values)


def in_hindsight(channels: np.ndarray) -> np.ndarray:
    """Clip a stretch of channels, now that the first values of a run are known to be no shock."""
    sizes = np.zeros((len(channels) + 2, *channels.shape[1:]))
    sizes[1:-1] = zero_filled(np.abs(channels))
    before, own, after = sizes[:-2], sizes[1:-1], sizes[2:]
    lone = np.where(own > _WILD_FROM, _LONE_CLIP, _CLIP)
    reach = np.maximum(np.maximum(before, after), lone)
    return np.asarray(np.clip(channels, -reach, reach))


def _unless_missing(new: np.ndarray, old: np.ndarray | float, seen: np.ndarray) -> np.ndarray:
    return new if seen.all() else np.where(seen, new, old)


def _joined(shocks: np.ndarray, across: np.ndarray) -> np.ndarray:
    return np.concatenate([shocks, across], axis=-1) if across.size else shocks


@dataclass
class Track:
    """``last`` to ``scale`` are by series, and the arrays after ``across_scale`` by channel."""

    noise: Noise
    last: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    across_scale: np.ndarray
    trust: np.ndarray
    mean: np.ndarray
    count: np.ndarray
    sizes: np.ndarray  # of the last two values
    previous: np.ndarray
    volatility: np.ndarray
    windows: Windows

    @classmethod
    def trained(
        cls,
        residuals: np.ndarray,
        standard: np.ndarray,
        windows: tuple[int, int],
        decorrelate: bool,
        symptoms: np.ndarray | None = None,
    ) -> tuple["Track", np.ndarray]:
        """With the filtered residuals. ``windows`` is the longest, and the number of slopes."""
        series, persistence = residuals.shape[2], noise.persistence_of(standard)
        before, last = lagged(residuals)
        filtered = residuals - persistence * before
        tame, centre, scale = standardized(filtered)
        symptoms = noise.symptoms(standard, tame) if symptoms is None else symptoms
        factors, shares = noise.factors_of(tame, decorrelate)
        shocks = (filtered - centre) / scale
        across = _across(shocks, factors, shares)
        across_scale = standardized(across)[2] if series > 1 else np.ones(across.shape[1:])
        taken = (shares > 0).sum(axis=0)  # factors fit their own window better than the next
        across_scale[:, :-1] *= np.sqrt((len(shocks) + taken) / (len(shocks) - taken))
        values = time_adjacent(_channels(_joined(shocks, across / across_scale)))
        ratios, active = noise.long_run_ratios(values), ~np.isnan(scale)
        wariness = noise.wariness_of(symptoms, standard)
        found = Noise(
            symptoms,
            persistence,
            factors,
            shares,
            slow_excess=np.maximum(ratios - 1, 0) * symptoms[0],
            shared_excess=noise.shared_excess(ratios[:, :series], active) * symptoms[0],
            overlap=noise.overlap_of(values[..., series:-1]),
            wariness=wariness,
            pooled_wariness=wariness * noise.unfiltered_share(persistence, active),
        )
        return cls._start(found, last, centre, scale, across_scale, values, windows), filtered

    def relearnt(self, residuals: np.ndarray) -> tuple["Track", np.ndarray]:
        """A series that stands still in the new regime keeps its old scale."""
        before, last = lagged(residuals)
        filtered = residuals - self.noise.persistence * before
        _, centre, scale = standardized(filtered)
        scale = np.where(np.isnan(scale), self.scale, scale)
        shocks = (filtered - centre) / scale
        across = _across(shocks, self.noise.factors, self.noise.factor_shares)
        across_scale = standardized(across)[2] if across.size else self.across_scale
        across_scale = np.where(np.isnan(across_scale), self.across_scale, across_scale)
        values = time_adjacent(_channels(_joined(shocks, across / across_scale)))
        windows = self.windows.longest, len(self.windows.products)
        return self._start(self.noise, last, centre, scale, across_scale, values, windows), filtered

    @classmethod
    def _start(
        cls,
        found: Noise,
        last: np.ndarray,
        centre: np.ndarray,
        scale: np.ndarray,
        across_scale: np.ndarray,
        values: np.ndarray,
        windows: tuple[int, int],
    ) -> "Track":
        mean, count = mean_of(values), observed_counts(values).astype(float)
        wild = found.symptoms.max(axis=0)
        trust = 1 / ((1 - wild) / _TRUST[0] + wild / _TRUST[1] + 1 / np.maximum(count, 1))
        recent = np.zeros((2, *mean.shape)), np.zeros(mean.shape), np.ones(mean.shape)
        fixed = found, last, centre, scale, across_scale, trust
        return cls(*fixed, mean, count, *recent, Windows.empty(*windows, mean.shape))

    def filtered(self, residuals: np.ndarray) -> np.ndarray:
        """Across a gap, the last value that was observed serves as the lag."""
        filtered = residuals - self.noise.persistence * self.last
        self.last = np.where(np.isnan(residuals), self.last, residuals)
        return np.asarray(filtered)

    def take(self, time: int, filtered: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Scan one more row, with the regressors by series, and return it for ``in_hindsight``."""
        shocks = (filtered - self.centre) / self.scale
        across = _across(shocks, self.noise.factors, self.noise.factor_shares)
        raw = _joined(shocks, across / self.across_scale)
        values = _channels(raw, self.sizes.min(axis=0))
        seen = ~np.isnan(values)
        self.sizes[0] = _unless_missing(self.sizes[1], self.sizes[0], seen)
        self.sizes[1] = _unless_missing(np.abs(raw), self.sizes[1], seen)
        step, whole = _unless_missing(values - self.mean, 0, seen), raw - self.mean
        self.count += seen
        share = 1 / np.maximum(self.count, 1)
        self.mean += step * share
        step *= np.sqrt(1 - share)
        volatility = np.maximum(self.volatility, 1)
        if across.size:  # a rise that all series share is known sooner from all of them
            shared = self.volatility.mean(axis=-1, keepdims=True)
            volatility[:, :-1] = np.maximum(volatility[:, :-1], shared)
        self.windows.take(time, step, seen, volatility, by_channel(given))
        # Read from the steps between observations, which a shifted mean hardly moves.
        self.volatility += _FORGETTING * seen * ((step - self.previous) ** 2 / 2 - self.volatility)
        self.previous = _unless_missing(step, self.previous, seen)
        return np.asarray(np.clip(whole, -_WILD, _WILD, out=whole))

    def surprise(self, residuals: np.ndarray, filtered: np.ndarray) -> np.ndarray:
        """In standard deviations, by series and for their mean. A return to normal is none."""
        shocks = (filtered - self.centre) / self.scale
        bound = np.abs(residuals) / self.scale
        shocks = np.copysign(np.minimum(np.abs(shocks), bound), shocks)
        mean = _across(shocks, self.noise.factors[:0], self.noise.factor_shares[:0])[..., -1:]
        return _joined(shocks, mean / self.across_scale[..., -1:])


def by_channel(given: np.ndarray) -> np.ndarray:
    """Regressors that each series has its own of, along the last axis."""
    if given.shape[-1] == 1:
        return given
    mean = np.ascontiguousarray(zero_filled(given)).mean(axis=-1, keepdims=True)
    return np.concatenate([given, given, mean], axis=-1)
