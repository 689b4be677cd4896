"""From a track's windows to its checks, each as a multiple of its own limit."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cpxr.scan.limits import SHORTEST, height, pooled_deviate
from cpxr.scan.series.track import Track

# The checks for a change in one series, in a few, faintly in all, and in their mean.
ONE, FEW, ALL, MEAN = range(4)
_SHARES = np.array([0.4, 0.2, 0.2, 0.2])  # of the level
_FEW_FLOOR = 4.0  # a squared deviate counts towards "a few" by what it has beyond this
# The limits are for unclipped noise of known variance. These factors restore the level on Gaussian
# noise. The next are added at full wariness, to hold it on resampled real panels: the first for the
# shortest window, which the clip guards unless all series are pooled, the second for a long one.
_CALM = np.array([0.88, 0.76, 0.95, 0.88])
_WARY = np.array([[0, 0.5], [0, 0.92], [0.75, 1.5], [0, 0.35]])
_WARIEST = 20  # observations in a window, from which it is long
_SPELL = 16  # observations: about the length at which real spells most resemble a break
_SLOW = 8, 40  # observations in a window, between which the slow swings of a panel come to count
_FADING = 0.06  # the power at which limits fall beyond that length, where windows are few


@dataclass(frozen=True)
class Checks:
    """A track's level may have ``rate`` false alarms an observation, and its slopes as many."""

    rate: float
    sign: int

    def heights(self, track: Track) -> np.ndarray:
        """By (check, term)."""
        windows = track.windows
        return _heights(self, track.mean.shape[1], len(windows.products), windows.longest)

    def suspects(self, track: Track, time: int) -> np.ndarray:
        """Mark the members that may be over a limit, at a fraction of the cost of knowing."""
        windows = track.windows
        if track.mean.shape[1] > 1 or len(windows.products):
            return np.ones(len(track.mean), bool)
        # The least that ``ratios`` could ask of a window of this age, whatever its gaps.
        ages = windows.ages(time)
        freedom = track.trust.max() + ages
        limit = self.heights(track).item() * _CALM[ONE] * _fading(ages)
        least = freedom * np.expm1(limit**2 / freedom)
        marks = np.zeros(track.mean.shape, bool)
        for slot in np.flatnonzero(ages >= SHORTEST):
            counts, sums = windows.totals[:2] - windows.starts[:2, slot]
            sums *= sums
            counts *= least[slot]
            marks |= sums > counts
        return marks[:, 0]

    def ratios(self, track: Track) -> np.ndarray:
        """By (check, term, member), in the window where it is largest."""
        windows, noise, series = track.windows, track.noise, track.last.shape[1]
        counts, sums, squares = windows.moments()
        scores = windows.scores(counts, sums)
        explained = scores * scores
        left = squares - explained
        left[1:] -= explained[0]
        explained *= counts >= SHORTEST + (np.arange(len(scores)) > 0).reshape(-1, 1, 1, 1)
        if self.sign:
            explained *= self.sign * scores > 0
        explained /= 1 + np.maximum(
            noise.slow_excess * counts / (counts + _SPELL),
            noise.shared_excess * _ramp(counts, *_SLOW),
        )
        # Student's t against the noise within the window and before it, as a squared deviate.
        free = np.maximum(counts - 1, 0)
        freedom = track.trust + free
        variance = np.maximum(
            (track.trust * windows.volatility + left) / freedom, windows.volatility
        )
        deviates = freedom * np.log1p(explained / variance / freedom)

        def limit(check: int, channels: slice) -> np.ndarray:
            lengths = counts[..., channels]
            short, long = _WARY[check]
            wariness = noise.pooled_wariness if check in (FEW, ALL) else noise.wariness
            wary = wariness * (short + (long - short) * _ramp(lengths, SHORTEST, _WARIEST))
            return np.asarray((_CALM[check] + wary) * _fading(lengths))

        each, mean = np.s_[: 2 * series], np.s_[-1:]
        found = [(np.sqrt(deviates[..., each]) / limit(ONE, each)).max(axis=(1, 3))]
        if series > 1:
            own, sides = np.s_[..., series:-1], 1 if self.sign else 2
            trust = track.trust[own].max(axis=-1, keepdims=True)
            within = (_total(left[own]) + trust) / (_total(free[own]) + trust)
            pooled = np.maximum(within, windows.volatility[own].min(axis=-1, keepdims=True))
            for check, deviate in (
                (FEW, pooled_deviate(deviates[own], _FEW_FLOOR, sides)),
                (ALL, pooled_deviate(explained[own] / pooled, 0.0, sides)),
            ):
                swollen = limit(check, mean) * np.sqrt(noise.overlap)
                found.append((deviate / swollen[..., 0]).max(axis=1))
            found.append((np.sqrt(deviates[..., mean]) / limit(MEAN, mean)).max(axis=(1, 3)))
        return np.asarray(np.array(found) / self.heights(track)[..., None])


@lru_cache(maxsize=64)
def _heights(checks: Checks, channels: int, slopes: int, longest: int) -> np.ndarray:
    sides = 1 if checks.sign else 2
    shares = _SHARES / [sides * (channels - 1), 1, 1, sides] if channels > 1 else 1 / sides
    rates = checks.rate * np.outer(shares, [1, *[1 / max(slopes, 1)] * slopes])
    return np.reshape([height(rate, longest) for rate in rates.flat], rates.shape)


def _ramp(lengths: np.ndarray, start: int, end: int) -> np.ndarray:
    return np.asarray(np.clip((lengths - start) / (end - start), 0, 1))


def _fading(lengths: np.ndarray) -> np.ndarray:
    return np.asarray((_SPELL / np.maximum(lengths, _SPELL)) ** _FADING)


def _total(by_series: np.ndarray) -> np.ndarray:
    return np.asarray(by_series.sum(axis=-1, keepdims=True))
