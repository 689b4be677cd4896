"""The labelled front of ``find_breaks``."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from cpxr import batch, checks
from cpxr.labels.seasons import duration, elapsed
from cpxr.labels.storable import recorded_steps
from cpxr.methods.breaks.background import Clock
from cpxr.methods.breaks.blueprint import blueprint
from cpxr.methods.breaks.describe.equations import Equations
from cpxr.methods.breaks.outcome import breaks_outcomes
from cpxr.methods.breaks.sample import Call
from cpxr.methods.breaks.settings import BreakSettings
from cpxr.methods.breaks.tuning import TUNING
from cpxr.panel import Axes, PanelLike, SeriesDims, vector_panel
from cpxr.terms.regressors import match_regressors

_STACKED_VALUES = 30_000  # of lone series that are searched side by side
_DIFFERENCING = ("difference", "log_difference", "growth_rate", "fred_transform")


@checks.plain_settings
def find_breaks(
    data: PanelLike,
    *,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    lags: int | str | None = None,
    factors: int | str | None = None,
    parameters: str = "all",
    min_length: float | None = None,
    regressors: "PanelLike | None" = None,
    trend: bool | None = None,
    season: float | Sequence[float] | bool | None = None,
    robust: bool = True,
    level: float = 0.05,
    confidence: float = 0.95,
    gaps: str = "allow",
    standardize: bool = True,
    max_lags: int = 4,
    max_factors: int = 8,
    paths: bool = True,
    seed: int = 0,
    time: str = "time",
    series: SeriesDims = None,
    on_error: str = "raise",
) -> xr.Dataset:
    """Find the breaks in a whole sample: how many, when, how surely, and what changed.

    Parameters
    ----------
    data
        One series or many: a DataArray, a Dataset, a pandas object, or an array with time first.
    n_breaks
        A count gives the best partition with that many breaks, significant or not.
    max_breaks
        The most dates to list, and so the length of ``change`` in a batch. Where more are
        significant, the strongest are kept, with a warning.
    lags
        The order of each series' autoregression. By default up to 2 compete, and with ``"auto"``
        up to ``max_lags``.
    factors
        None searches the series themselves. A count searches that many principal components,
        and ``"auto"`` counts them as ``pca_factors`` does.
    parameters
        What may break: ``"all"``, ``"coefficients"`` (means included) or ``"covariance"``.
    min_length
        The shortest regime: a count, or a share of the sample. By default it depends on the kind
        of change, from 4 observations for a step. It is raised to what a fit needs.
    regressors
        Matched to the data by label, as in ``cusum_monitor``. Their coefficients may break.
    trend
        True gives every series a linear trend, which may bend, and False none. By default a
        series has one if that lowers the criterion.
    season
        A period, such as 12 for months, or several, such as ``(7, 365.25)``; False for none. By
        default those that the dates suggest compete.
    robust
        False keeps the outliers in. With ``parameters="coefficients"`` the dates are then the
        exact least-squares partition of Bai and Perron (2003).
    level, confidence
        The probability of finding a break where there is none, and that of each interval
        holding its true date.
    gaps
        ``"allow"`` uses what is observed, and ``"refuse"`` raises an error at a missing value.
    standardize, max_lags, max_factors
        As in ``dpd_test``.
    paths
        False keeps no variable by time, which makes the result of a large batch small.
    seed
        Recorded like that of the other methods. Nothing here is random.
    time, series
        Dimension names. Several ``series`` dimensions are stacked; any others form a batch.
    on_error
        ``"mark"`` records a member's bad data in ``status`` and goes on with the batch.

    Returns
    -------
    xarray.Dataset
        ``detected`` and the ``p_value`` of "no break". Along ``change``: ``break_index``, its
        interval from ``earliest_index`` to ``latest_index``, their times, ``break_p_value``, its
        ``kind``, and the series that ``moved``. By time, ``fitted`` and ``residuals``. By
        ``segment``: the model's ``term_estimate`` and ``term_error``, and each regime's own
        ``estimate``, ``regime_mean`` and ``regime_spread``. Slopes are per year under dates.
        ``criterion`` says how close the choice of the count was.
    """
    panel = vector_panel(data, time, series)
    axes = panel.axes
    extras, named = _regressors(regressors, axes)
    settings = BreakSettings(
        n_breaks,
        lags,
        factors,
        parameters,
        min_length,
        named,
        trend,
        tuple(season) if isinstance(season, list | tuple) else season,  # type: ignore[arg-type]
        robust,
        level,
        confidence,
        gaps,
        standardize,
        max_lags,
        max_factors,
        seed,
        max_breaks,
        paths,
    ).resolved()
    n, as_one = axes.times.size, settings.fits_as_one
    each = extras[0].shape[-1] if extras and len(named) > extras[0].shape[-1] and not as_one else 0
    largest = settings.largest_shape(n, axes.n_series, each)
    differenced = any(step["step"] in _DIFFERENCING for step in recorded_steps(axes.labels.attrs))
    clock = _clock(axes, settings)
    call = Call(settings, axes.names, clock, largest, each, bool(axes.batch), differenced)
    equations = Equations(call)
    lone = axes.n_series == 1 and n_breaks is None and not as_one
    size = max(_STACKED_VALUES // n, 1) if lone else 1
    kernel = partial(breaks_outcomes, equations=equations)
    plan, processes = blueprint(equations, axes), n < settings.threaded_rows
    return batch.run_stacks(kernel, size, panel, plan, on_error, extras, processes)


def _regressors(regressors: Any, axes: Axes) -> tuple[list[xr.Variable], tuple[str, ...]]:
    """The regressors matched to the data, and their names. A column of ones is the constant."""
    if regressors is None:
        return [], ()
    variable, names, _ = match_regressors(regressors, axes)
    varying = ~(variable == 1).all(variable.dims[:-1]).values
    variable, names = variable[..., varying], tuple(np.array(names)[varying].tolist())
    if axes.cross[0] in variable.dims and axes.n_series > 1:
        names = tuple(f"{name} of {series}" for series in axes.names.series for name in names)
    return [variable] * bool(names), names


def _clock(axes: Axes, settings: BreakSettings) -> Clock:
    """The times and seasons. A season follows the dates if the calendar has it, else the rows."""
    steps, suggested = elapsed(axes.times)
    periods = settings.periods
    if settings.chooses_seasons:
        span = min(steps[-1] + 1, len(steps))
        periods = tuple(
            period for period in suggested if TUNING.fewest_cycles * int(period) <= span
        )
    dated = set(map(round, suggested))
    ticks = (steps if round(period) in dated else np.arange(len(steps)) for period in periods)
    return Clock(steps, periods, tuple(ticks), *duration(axes.times, axes.time))
