"""The state of one scan: what training estimated, and what is carried from row to row.

Each stream is filtered, clipped and taken about its running mean, so that while nothing changes it
is close to white noise of unit variance. Residuals are (time, member, series).
"""

from dataclasses import dataclass

import numpy as np

from cpxr.methods.monitor.series.cross_correlation import cross_correlation
from cpxr.methods.monitor.series.diagnostics import SERIAL, Diagnostics
from cpxr.methods.monitor.series.increments import Running
from cpxr.methods.monitor.series.moments import ar1_filtered, moments_of, standardized
from cpxr.methods.monitor.series.noise import NoiseModel
from cpxr.methods.monitor.series.streams import (
    Whitening,
    present_series,
    scale_of,
    streams_and_lags,
    streams_of,
)
from cpxr.methods.monitor.series.windows import Windows
from cpxr.methods.monitor.settings import ScanSettings
from cpxr.methods.monitor.tuning import TUNING
from cpxr.numerics.compiled import plain


@dataclass
class Scan:
    """Of the levels or of the volatilities, in the present regime."""

    noise: NoiseModel
    lags: np.ndarray  # (member, filter): the last inputs of the marginal and conditional filters
    centre: np.ndarray  # this and the next three are those of the regime's ``Whitening``
    scale: np.ndarray
    cross_scale: np.ndarray
    present: np.ndarray
    least_scale: np.ndarray  # (member, series): of a new regime; training's if it is learnt briefly
    prior_freedom: np.ndarray  # (member, stream): the weight of the volatility before a window
    mean: np.ndarray  # (member, stream): the running mean
    count: np.ndarray  # (member, stream): the observations in that mean
    sizes: np.ndarray  # (2, member, stream): the last two absolute values, which show a run
    previous: np.ndarray  # (member, stream): the last increment
    volatility: np.ndarray  # (member, stream): the increments' local variance
    windows: Windows

    @classmethod
    def trained(
        cls,
        residuals: np.ndarray,
        diagnostics: Diagnostics,
        settings: ScanSettings,
        slopes: int,
        departures: np.ndarray | None = None,
    ) -> "Scan":
        """``departures``, if given, replace those of the residuals' ``diagnostics``."""
        departures = diagnostics.departures if departures is None else departures.copy()
        scale, present = (
            diagnostics.scale,
            present_series(diagnostics.scale, settings.format_3_rule),
        )
        whitening = Whitening.uncorrelated(diagnostics.ar1, diagnostics.centre, scale, present)
        held_out, ratio = None, np.ones(whitening.scale.shape)
        if residuals.shape[2] > 1:
            # Given the others, a series rises when they fall, so that stream has no direction.
            whitening, held_out, serial, ratio = cross_correlation(
                residuals, whitening, not settings.sign, settings.format_3_rule
            )
            departures[SERIAL] = np.maximum(departures[SERIAL], serial)
        streams, lags = streams_and_lags(residuals, whitening, clipped=True)
        held_out = streams if held_out is None else held_out
        noise = NoiseModel.of(held_out, whitening, departures, diagnostics.observed, ratio)
        rows = len(residuals)
        is_brief = settings.relearning(rows) < settings.usual_relearning(rows)
        windows = Windows.empty(settings.longest_window(rows), slopes, streams.shape[1:])
        return cls._start(noise, lags, whitening, streams, windows, scale * is_brief)

    def relearnt(self, residuals: np.ndarray, format_3_rule: bool) -> "Scan":
        """A scan of a new regime, with new centres and scales but the same noise model.

        A series that is constant in the new regime keeps its old scale. A few rows can show that
        the correlations have weakened, but not that they are stronger than in training, so the
        cross-sectional streams' scales never fall below those of training.
        """
        _, centre, scale = standardized(ar1_filtered(residuals, self.noise.ar1)[0])
        scale = np.where(np.isnan(scale) & ~np.isnan(centre), self.scale, scale)
        scale = np.where(scale < self.least_scale, self.least_scale, scale)
        present = present_series(scale, format_3_rule)
        whitening = self.whitening._replace(centre=centre, scale=scale, present=present)
        if (series := residuals.shape[2]) > 1:
            unscaled = whitening._replace(cross_scale=np.ones(self.cross_scale.shape))
            scales = scale_of(streams_of(residuals, unscaled, clipped=False)[..., series:])
            whitening = whitening._replace(cross_scale=np.fmax(scales, self.noise.cross_scale))
        streams, lags = streams_and_lags(residuals, whitening, clipped=True)
        windows = Windows.empty(self.windows.longest, len(self.windows.products), self.mean.shape)
        return self._start(self.noise, lags, whitening, streams, windows, self.least_scale)

    @classmethod
    def _start(
        cls,
        noise: NoiseModel,
        lags: np.ndarray,
        whitening: Whitening,
        streams: np.ndarray,
        windows: Windows,
        least_scale: np.ndarray,
    ) -> "Scan":
        """A scan with empty windows, whose running means start from the ``streams`` learnt from.

        The prior degrees of freedom k have 1 / k = (1 - d) / most + d / least + 1 / count, where d
        is the largest degree of departure. The last term is the error of the scale itself.
        """
        count, mean = moments_of(streams, 2)
        degree, (most, least) = noise.departures.max(axis=0), TUNING.prior_freedom
        return cls(
            noise,
            lags,
            whitening.centre,
            whitening.scale,
            whitening.cross_scale,
            whitening.present,
            least_scale,
            prior_freedom=1 / ((1 - degree) / most + degree / least + 1 / np.maximum(count, 1)),
            mean=mean,
            count=count,
            sizes=np.zeros((2, *mean.shape)),
            previous=np.zeros(mean.shape),
            volatility=np.ones(mean.shape),
            windows=windows,
        )

    def has_shapes(self, members: int, series: int) -> bool:
        """Whether the arrays are those of so many members and series."""
        noise, cross, count = self.noise, (series + 1) * (series > 1), len(self.noise.components)
        by_stream = self.prior_freedom, self.mean, self.count, self.previous, self.volatility
        inflations = noise.inflation, noise.common_inflation
        groups = [
            ((members, series), [self.centre, self.scale, noise.ar1, noise.conditional_ar1]),
            ((members, series * (1 + (series > 1))), [self.lags]),
            ((members, series + cross), [*by_stream, noise.long_run_excess]),
            ((2, members, series + cross), [self.sizes]),
            ((members, series), [self.least_scale]),
            ((members, 1), [self.present]),
            ((members, cross), [self.cross_scale, noise.cross_scale]),
            ((members, 1), [noise.panel_excess, noise.pooled_variance_ratio, *inflations]),
            ((count, members, series), [noise.components]),
            ((count, members, 2), [noise.weights]),
        ]
        alike = all(array.shape == shape for shape, arrays in groups for array in arrays)
        return alike and self.windows.has_shapes(self.mean.shape)

    @property
    def whitening(self) -> Whitening:
        """The filters and components of training, with the present regime's centres and scales."""
        noise = self.noise
        marginal = noise.ar1, self.centre, self.scale
        cross = noise.conditional_ar1, self.cross_scale, noise.components, noise.weights
        return Whitening(*map(plain, (*marginal, *cross, self.present)))

    def views(self) -> Running:
        """The running state as compiled loops take it. Writing to it changes this scan."""
        arrays = self.lags, self.sizes.transpose(1, 2, 0), self.mean, self.count
        running = Running(*map(plain, (*arrays, self.previous, self.volatility)))
        self.lags, sizes, self.mean, self.count, self.previous, self.volatility = running
        self.sizes = sizes.transpose(2, 0, 1)
        return running
