"""All that is known of the present regime: the regressions, and the tracks that follow them."""

from dataclasses import dataclass

import numpy as np

from cpxr.scan.series.baseline import Baseline
from cpxr.scan.series.moments import lagged, standardized
from cpxr.scan.series.track import Track
from cpxr.scan.settings import ScanSettings

LEVEL, SPREAD = range(2)


def roughness(filtered: np.ndarray, before: np.ndarray) -> np.ndarray:
    """It follows the spread and not the level, and the root makes it nearly symmetric."""
    return np.asarray(np.sqrt(np.abs(filtered - before)))


def slope_regressors(
    design: np.ndarray | None, times: np.ndarray, settings: ScanSettings
) -> np.ndarray:
    """By (time, slope, member or 1, series or 1)."""
    if design is None or not settings.slopes:
        return np.zeros((len(times), 0, 1, 1))
    given = np.moveaxis(design[..., design.shape[-1] - len(settings.regressors) :], -1, 1)
    period, orders = settings.season or 1, np.arange(settings.waves)
    turns = np.outer(times % period, orders // 2 + 1) % period / period - orders % 2 / 4
    waves = np.cos(2 * np.pi * turns).round(12)[..., None, None]
    return np.concatenate([waves + np.zeros(given.shape[2:]), given], axis=1)


@dataclass
class Watch:
    """The track of the levels is always there, since shocks and spreads are read from it."""

    baseline: Baseline
    tracks: list[Track]
    last_filtered: np.ndarray

    @classmethod
    def trained(
        cls,
        baseline: Baseline,
        residuals: np.ndarray,
        standard: np.ndarray,
        settings: ScanSettings,
    ) -> "Watch":
        longest = settings.longest_window(len(residuals))
        # Given the others, a series rises when they fall, so that has no direction.
        decorrelate = not settings.sign
        level, filtered = Track.trained(
            residuals, standard, (longest, len(settings.slopes)), decorrelate
        )
        tracks, (before, last) = [level], lagged(filtered)
        if settings.watch != "level":
            rough = roughness(filtered, before)
            symptoms = level.noise.symptoms.copy()
            symptoms[0] = symptoms[1]  # clustered volatility is the memory of this track
            spread = Track.trained(
                rough, standardized(rough)[0], (longest, 0), decorrelate, symptoms
            )
            tracks.append(spread[0])
        return cls(baseline, tracks, last)

    def relearnt(self, table: np.ndarray, design: np.ndarray | None) -> "Watch":
        baseline, residuals, _ = Baseline.learnt(table, design)
        baseline.scale = np.where(np.isnan(baseline.scale), self.baseline.scale, baseline.scale)
        level, filtered = self.tracks[LEVEL].relearnt(residuals)
        before, last = lagged(filtered)
        others = [track.relearnt(roughness(filtered, before))[0] for track in self.tracks[SPREAD:]]
        return Watch(baseline, [level, *others], last)

    @property
    def active(self) -> np.ndarray:
        """Mark the series that take part."""
        level = self.tracks[LEVEL]
        return np.asarray(~np.isnan(level.last + level.scale))

    def take(
        self, time: int, row: np.ndarray, terms: np.ndarray | None, given: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """The row's forecast errors, its surprise, and each track's channels."""
        errors, residuals = self.baseline.take(row, terms)
        level = self.tracks[LEVEL]
        filtered = level.filtered(residuals)
        channels = [level.take(time, filtered, given)]
        for track in self.tracks[SPREAD:]:
            rough = track.filtered(roughness(filtered, self.last_filtered))
            channels.append(track.take(time, rough, given[:0]))
            self.last_filtered = np.where(np.isnan(filtered), self.last_filtered, filtered)
        return errors, level.surprise(residuals, filtered), channels
