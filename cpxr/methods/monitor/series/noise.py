"""What training shows of the noise in the streams, and the allowances that the limits make for it.

Real series have transient episodes, which last too long to be clipped and look like a break while
they last. The allowances for them are ours, and rest on experiment, not on theory.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpxr.methods.monitor.series.diagnostics import CLUSTERING, SERIAL, TAILS
from cpxr.methods.monitor.series.moments import count_and_mean, time_last
from cpxr.methods.monitor.series.streams import Whitening
from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.compiled import compiled
from cpxr.stats.long_run import cosine_long_run_variance

_NORMAL_FOURTH_MOMENT = 3


@dataclass
class NoiseModel:
    """It is kept after an alarm, since a new regime's few observations could not estimate it."""

    departures: np.ndarray  # (3, member, 1): see ``Diagnostics.departures``
    ar1: np.ndarray  # this and the next four are those of training's ``Whitening``
    conditional_ar1: np.ndarray
    cross_scale: np.ndarray
    components: np.ndarray
    weights: np.ndarray
    long_run_excess: np.ndarray  # (member, stream): the long-run variance allowed for, less 1
    panel_excess: np.ndarray  # (member, 1), like the rest: the same for the median series
    pooled_variance_ratio: np.ndarray  # see ``cross_correlation``
    inflation: np.ndarray  # of the limits, against episodes in single series
    common_inflation: np.ndarray  # against episodes in all series at once

    @classmethod
    def of(
        cls,
        streams: np.ndarray,
        whitening: Whitening,
        departures: np.ndarray,
        counts: np.ndarray,
        pooled_variance_ratio: np.ndarray,
    ) -> "NoiseModel":
        """From training's (time, member, stream) clipped streams and (member, series) counts.

        Let a be the degree of serial correlation, b the larger of those of volatility clustering
        and heavy tails, and m the training length. Then, with the weights of ``TUNING``:

            inflation = seen_weight * seen + unseen + ar1_error_weight * ar1_error
            seen = max(episode_size - gaussian_episode_size, 0) * max(a, b)
            unseen = u * b * max(a, uncorrelated_share)
            ar1_error = a * (sqrt(mean (1 + ar1) / (1 - ar1)) - 1) / sqrt(m)
            common_inflation = u * (a + b) / 2

        where u is sqrt(short_training / m), kept between ``least_unseen`` and 1. The three terms
        are for the episodes that training showed, for those that it was too short to meet, and for
        the error of a persistent filter. If a = b = 0, every allowance is 0.
        """
        series, active = counts.shape[1], ~np.isnan(whitening.scale)
        serial, heavy = departures[SERIAL], departures[[CLUSTERING, TAILS]].max(axis=0)
        rows = np.maximum(counts.max(axis=1, keepdims=True), 1)

        sizes = np.zeros(serial.shape)
        if (departing := np.flatnonzero(serial + heavy)).size:
            sizes[departing] = episode_size(streams[:, departing, : 2 * series])
        seen = np.maximum(sizes - TUNING.gaussian_episode_size, 0) * np.maximum(serial, heavy)
        shortness = np.clip(np.sqrt(TUNING.short_training / rows), TUNING.least_unseen, 1)
        unseen = shortness * heavy * np.maximum(serial, TUNING.uncorrelated_share)
        ar1 = np.maximum(whitening.ar1, whitening.conditional_ar1)
        ar1_long_run = _mean_of_known(np.where(active, (1 + ar1) / (1 - ar1), np.nan))
        ar1_error = np.maximum(np.sqrt(ar1_long_run) - 1, 0) / np.sqrt(rows) * serial

        # The streams have unit variance, so their long-run variances are also ratios to it.
        ratios, typical = np.ones(streams.shape[1:]), np.zeros(serial.shape)
        if (correlated := np.flatnonzero(serial)).size:
            cosines = max(TUNING.fewest_cosines, round(len(streams) / TUNING.rows_per_cosine))
            ratios[correlated] = cosine_long_run_variance(streams[:, correlated], cosines)
            typical[correlated] = _median_excess(ratios[correlated, :series], active[correlated])
        of_series, of_panel = TUNING.long_run_multiples
        excess = np.maximum(ratios - 1, 0) * serial
        excess[:, : 2 * series] *= of_series  # all but the mean stream
        return cls(
            departures,
            whitening.ar1,
            whitening.conditional_ar1,
            whitening.cross_scale.copy(),
            whitening.components,
            whitening.weights,
            long_run_excess=excess,
            panel_excess=of_panel * typical * serial,
            pooled_variance_ratio=pooled_variance_ratio,
            inflation=TUNING.seen_weight * seen + unseen + TUNING.ar1_error_weight * ar1_error,
            common_inflation=shortness * (serial + heavy) / 2,
        )


def episode_size(streams: np.ndarray) -> np.ndarray:
    """By (member, 1), sqrt(mean S^4 / 3) over the standardised moving sums S of all the streams.

    That is the variance of a normal law with the same fourth moment. It gives the worst stream and
    the worst time more weight than the variance of S would. ``streams`` is (time, member, stream).
    """
    moments = np.empty(streams.shape[1:])
    _fourth_moments(time_last(streams), np.empty(len(streams) + 1), moments)
    return np.asarray(np.sqrt(_mean_of_known(moments) / _NORMAL_FOURTH_MOMENT))


@compiled
def _fourth_moments(columns: np.ndarray, cumulative: np.ndarray, out: np.ndarray) -> None:
    """For each (member, stream), the mean fourth power of its moving sums over an episode's length.

    Gaps are skipped. A sum of k out of n standardised values has variance k (1 - k / n).
    """
    for member in range(columns.shape[0]):
        for stream in range(columns.shape[1]):
            column = columns[member, stream]
            count, mean = count_and_mean(column)
            length = min(TUNING.episode_length, count // TUNING.fewest_episodes)
            seen, running, total = 0, 0.0, 0.0
            for time in range(len(column)):
                if not math.isnan(column[time]):
                    cumulative[np.uint64(seen)] = running
                    seen, running = seen + 1, running + (column[time] - mean)
                    if seen >= length:
                        total += (running - cumulative[np.uint64(seen - length)]) ** 4
            variance = length * (1 - length / count)
            out[member, stream] = total / (count - length + 1) / variance**2 if length else np.nan


def _mean_of_known(values: np.ndarray) -> np.ndarray:
    """From (member, column) to (member, 1), without the NaN; 0 if all are."""
    known = ~np.isnan(values)
    total = np.where(known, values, 0).sum(axis=1, keepdims=True)
    return np.asarray(total / np.maximum(known.sum(axis=1, keepdims=True), 1))


def _median_excess(ratios: np.ndarray, active: np.ndarray) -> np.ndarray:
    """By (member, 1), the median long-run variance ratio's excess over 1 plus its error.

    One series' ratio is so noisy that, among many, some would pass for white noise and then raise
    false alarms. Both arguments are (member, series), and only the ``active`` series count.
    """
    ordered = np.sort(np.where(active, ratios, np.inf), axis=-1)
    counts = np.maximum(active.sum(axis=-1, keepdims=True), 1)
    middle = np.take_along_axis(ordered, np.hstack([(counts - 1) // 2, counts // 2]), axis=-1)
    median = np.nan_to_num(middle.mean(axis=-1, keepdims=True), posinf=0)
    return np.asarray(np.maximum(median - 1 - TUNING.long_run_error / np.sqrt(counts), 0))
