"""What is learnt of some series' residuals, and what is carried on from row to row.

Each channel is filtered, clipped and taken about its own running mean, so that while nothing
changes it is close to white noise of unit variance. Rows are (time, member, series or channel).
"""

from dataclasses import dataclass

import numpy as np

from cpxr.numerics.compiled import plain
from cpxr.scan.series.channels import Mix, channels_of
from cpxr.scan.series.moments import less_lag, moments_of, standardized
from cpxr.scan.series.noise import Noise
from cpxr.scan.series.steps import Running
from cpxr.scan.series.survey import Survey
from cpxr.scan.series.ties import tied
from cpxr.scan.series.windows import Windows

# How many observations the variance before a window counts for, in calm and in wild noise.
MOST_TRUST, _LEAST_TRUST = 30, 5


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
    ) -> "Track":
        """``windows`` is the longest, and the number of slopes."""
        survey = Survey.of(residuals, standard)
        symptoms = survey.symptoms if symptoms is None else symptoms
        members, series = residuals.shape[1:]
        own = survey.persistence, survey.centre, survey.scale
        mix = Mix(
            *own, np.ones((members, 0)), np.zeros((0, members, series)), np.zeros((0, members, 2))
        )
        if series > 1:
            mix, held_out = tied(residuals, mix, decorrelate)
        channels = channels_of(residuals, mix)
        found = Noise.of(held_out if series > 1 else channels, mix, symptoms, survey.observed)
        return cls._start(found, survey.last, mix, channels, windows)

    def relearnt(self, residuals: np.ndarray) -> "Track":
        """A series that stands still in the new regime keeps its old scale."""
        filtered, last = less_lag(residuals, self.noise.persistence)
        _, centre, scale = standardized(filtered)
        scale = np.where(np.isnan(scale) & ~np.isnan(centre), self.scale, scale)
        mix = self.mix._replace(centre=centre, scale=scale)
        unscaled = mix._replace(across_scale=np.ones(self.across_scale.shape))
        found = standardized(channels_of(residuals, unscaled, False)[..., residuals.shape[2] :])[2]
        mix = mix._replace(across_scale=np.where(np.isnan(found), self.across_scale, found))
        windows = self.windows.longest, len(self.windows.products)
        return self._start(self.noise, last, mix, channels_of(residuals, mix), windows)

    @classmethod
    def _start(
        cls,
        found: Noise,
        last: np.ndarray,
        mix: Mix,
        channels: np.ndarray,
        windows: tuple[int, int],
    ) -> "Track":
        count, mean = moments_of(channels, 2)
        wild = found.symptoms.max(axis=0)
        trust = 1 / ((1 - wild) / MOST_TRUST + wild / _LEAST_TRUST + 1 / np.maximum(count, 1))
        recent = np.zeros((2, *mean.shape)), np.zeros(mean.shape), np.ones(mean.shape)
        fixed = found, last, mix.centre, mix.scale, mix.across_scale, trust
        return cls(*fixed, mean, count, *recent, Windows.empty(*windows, mean.shape))

    def fits(self, members: int, series: int) -> bool:
        """Whether the arrays are those of so many members and series."""
        own, across, factors = self.noise, (series + 1) * (series > 1), len(self.noise.factors)
        by_channel = self.trust, self.mean, self.count, self.previous, self.volatility
        groups = [
            ((members, series), [self.last, self.centre, self.scale, own.persistence]),
            ((members, series + across), [*by_channel, own.slow_excess]),
            ((2, members, series + across), [self.sizes]),
            ((members, across), [self.across_scale]),
            ((members, 1), [own.shared_excess, own.overlap, own.wariness, own.general_wariness]),
            ((factors, members, series), [own.factors]),
            ((factors, members, 1), [own.factor_shares[..., :1]]),
        ]
        alike = all(array.shape == shape for shape, arrays in groups for array in arrays)
        return alike and self.windows.fit(self.mean.shape)

    @property
    def mix(self) -> Mix:
        own = self.noise.persistence, self.centre, self.scale, self.across_scale
        return Mix(*map(plain, (*own, self.noise.factors, self.noise.factor_shares)))

    def opened(self) -> Running:
        """What is written to these is written to the track."""
        own = self.last, self.sizes.transpose(1, 2, 0), self.mean, self.count
        running = Running(*map(plain, (*own, self.previous, self.volatility)))
        self.last, sizes, self.mean, self.count, self.previous, self.volatility = running
        self.sizes = sizes.transpose(2, 0, 1)
        return running
