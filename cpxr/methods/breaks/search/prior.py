"""An empirical-Bayes prior on φ, since a step and autocorrelation can pass for each other."""

import math
from collections.abc import Sequence
from statistics import fmean, pvariance
from typing import NamedTuple

import numpy as np

from cpxr.numerics.arrays import TINY


class AutocorrelationPrior(NamedTuple):
    """A normal prior on arcsin φ, on which scale an estimate from n rows has the variance 1 / n.

    The penalty is capped at ``most``, 2 log p, which is the penalty for picking one exception among
    p series. If the prior is only a ``floor``, a φ above its centre has no penalty.
    """

    centre: float
    variance: float
    most: float
    floor: bool = False

    @classmethod
    def of(cls, phis: Sequence[float]) -> "AutocorrelationPrior":
        """From the estimates of p series: their mean, and their variance for a new draw."""
        angles, count = list(map(math.asin, phis)), len(phis)
        variance = pvariance(angles) * (count + 1) / max(count - 1, 1)
        return cls(fmean(angles), variance, 2 * math.log(count))

    @classmethod
    def of_remainders(cls, factor: np.ndarray, series: np.ndarray) -> "AutocorrelationPrior":
        """A floor for a (time,) factor, from what it leaves of the (time, series) table.

        A principal component favours slow paths, so its φ may well be higher than theirs, but
        hardly lower. Each remainder's φ is V(2) / V(1) - 1, where V(k) is the mean squared
        difference at lag k. That needs no fitted mean, which would bias φ in a short sample.
        """
        path, rest = np.nan_to_num(factor - np.nanmean(factor)), series - np.nanmean(series, axis=0)
        sizes = path**2 @ ~np.isnan(rest) + TINY
        rest -= np.outer(path, path @ np.nan_to_num(rest) / sizes)
        near, far = (_mean_square(rest[lag:] - rest[:-lag]) for lag in (1, 2))
        phis = np.divide(far, near, out=np.ones(len(far)), where=near * far > 0) - 1
        return cls.of(np.minimum(phis, 1).tolist())._replace(floor=True)

    def penalty(self, phi: np.ndarray, n: np.ndarray) -> np.ndarray:
        """min((arcsin φ - centre)² / max(variance, 1 / n), most). The fields may be arrays too."""
        gap = np.arcsin(phi) - self.centre
        gap = np.where(self.floor, np.minimum(gap, 0), gap)
        return np.asarray(np.minimum(gap**2 / np.maximum(self.variance, 1 / n), self.most))


def _mean_square(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.nansum(values**2, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1))
