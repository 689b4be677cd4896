"""What is learnt of some series' residuals, and what is carried on from row to row.

Each channel is filtered, clipped and taken about its own running mean, so that while nothing
changes it is close to white noise of unit variance. Rows are (time, member, series or channel).
"""

from dataclasses import dataclass

import numpy as np

from cpxr.numerics.compiled import plain
from cpxr.scan.members import picked
from cpxr.scan.series import noise
from cpxr.scan.series.channels import Mix, channels_of, count_of, counts_and_means
from cpxr.scan.series.moments import less_lag, standardized
from cpxr.scan.series.noise import Noise
from cpxr.scan.series.steps import Running
from cpxr.scan.series.survey import Survey
from cpxr.scan.series.windows import Windows

# How many observations the variance before a window counts for, in calm and in wild noise.
MOST_TRUST, _LEAST_TRUST = 30, 5


def _across_scale(residuals: np.ndarray, mix: Mix) -> np.ndarray:
    """That of the channels beyond the series."""
    unscaled = mix._replace(across_scale=np.ones(mix.across_scale.shape))
    return standardized(channels_of(residuals, unscaled, False)[..., residuals.shape[2] :])[2]


def _mix_of(residuals: np.ndarray, survey: Survey, decorrelate: bool) -> tuple[Mix, np.ndarray]:
    """With the overlap of the series given the others."""
    rows, members, series = residuals.shape
    own = survey.persistence, survey.centre, survey.scale
    if series == 1:
        return Mix(*own, np.ones((members, 0)), *np.zeros((2, 0, members, 1))), np.ones(
            (members, 1)
        )
    tame = standardized(less_lag(residuals, survey.persistence)[0])[0]
    mix = Mix(*own, np.ones((members, series + 1)), *noise.factors_of(tame, decorrelate))
    across_scale, taken = _across_scale(residuals, mix), (mix.shares > 0).sum(axis=0)
    across_scale[:, :-1] *= np.sqrt((rows + taken) / (rows - taken))  # factors fit their own rows
    mix = mix._replace(across_scale=across_scale)
    return mix, noise.overlap_of(channels_of(residuals, mix)[..., series:-1])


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
        mix, overlap = _mix_of(residuals, survey, decorrelate)
        members, series = residuals.shape[1:]
        ratios, active = np.ones((members, count_of(series))), ~np.isnan(survey.scale)
        if (slow := np.flatnonzero(symptoms[0])).size:
            own = Mix(*picked(list(mix), slow))
            ratios[slow] = noise.long_run_ratios(channels_of(residuals[:, slow], own))
        wariness = noise.wariness_of(symptoms, survey.observed)
        found = Noise(
            symptoms,
            mix.persistence,
            mix.factors,
            mix.shares,
            slow_excess=np.maximum(ratios - 1, 0) * symptoms[0],
            shared_excess=noise.shared_excess(ratios[:, :series], active) * symptoms[0],
            overlap=overlap,
            wariness=wariness,
            pooled_wariness=wariness * noise.unfiltered_share(mix.persistence, active),
        )
        return cls._start(found, survey.last, mix, residuals, windows)

    def relearnt(self, residuals: np.ndarray) -> "Track":
        """A series that stands still in the new regime keeps its old scale."""
        filtered, last = less_lag(residuals, self.noise.persistence)
        _, centre, scale = standardized(filtered)
        scale = np.where(np.isnan(scale) & ~np.isnan(centre), self.scale, scale)
        mix = self.mix._replace(centre=centre, scale=scale)
        across_scale = _across_scale(residuals, mix)
        across_scale = np.where(np.isnan(across_scale), self.across_scale, across_scale)
        windows = self.windows.longest, len(self.windows.products)
        return self._start(
            self.noise, last, mix._replace(across_scale=across_scale), residuals, windows
        )

    @classmethod
    def _start(
        cls,
        found: Noise,
        last: np.ndarray,
        mix: Mix,
        residuals: np.ndarray,
        windows: tuple[int, int],
    ) -> "Track":
        count, mean = counts_and_means(residuals, mix)
        wild = found.symptoms.max(axis=0)
        trust = 1 / ((1 - wild) / MOST_TRUST + wild / _LEAST_TRUST + 1 / np.maximum(count, 1))
        recent = np.zeros((2, *mean.shape)), np.zeros(mean.shape), np.ones(mean.shape)
        fixed = found, last, mix.centre, mix.scale, mix.across_scale, trust
        return cls(*fixed, mean, count, *recent, Windows.empty(*windows, mean.shape))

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
