"""The labelled fronts: ``monitor`` in one call, and ``Monitor`` live."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from cpxr import batch, checks
from cpxr.batch.stacks import stack_size
from cpxr.labels.conventions import DATA_UNITS
from cpxr.labels.seasons import phase_warnings
from cpxr.live import Update
from cpxr.live.calendar import Calendar
from cpxr.live.engine import Trainer, monitor_outcomes
from cpxr.live.monitor import Extras
from cpxr.live.regressions import RegressionMonitor, settings_with
from cpxr.live.span import Span, check_horizon, resolve_span
from cpxr.methods.monitor.engine import ScanEngine
from cpxr.methods.monitor.relearning import NEVER
from cpxr.methods.monitor.saved import SAVED
from cpxr.methods.monitor.settings import REFERENCE, ScanSettings
from cpxr.methods.monitor.training.engines import train_engines
from cpxr.panel import Axes, PanelLike, SeriesDims, vector_panel
from cpxr.result import Blueprint, Field, gap_fields, monitor_fields, segmentation_fields
from cpxr.terms.design import Clock

_LIVE_HORIZON = 10  # the default horizon of ``Monitor``, in training windows
_WIDER_STACKS = 3  # times the usual width, since compiled loops keep only one member in the cache
_SHOCKS_IN_A_BATCH = 12  # only the latest are kept, since every member is padded to the longest


@checks.plain_settings
def monitor(
    data: PanelLike,
    *,
    training: Any,
    regressors: "PanelLike | None" = None,
    intercept: bool = True,
    trend: bool = False,
    season: float | Sequence[float] | bool | None = None,
    watch: str = "level",
    direction: str = "both",
    restart: bool = True,
    relearn: int | None = None,
    horizon: int | None = None,
    level: float = 0.05,
    seed: int = 0,
    gaps: str = "allow",
    paths: bool = True,
    time: str = "time",
    series: SeriesDims = None,
    on_error: str = "raise",
) -> xr.Dataset:
    """Raise an alarm soon after a break in one series, in a few or in all, and go on watching.

    Parameters
    ----------
    data
        Stationary series, or the dependent series of regressions.
    training
        The stretch at the start to learn from: a count, or its last time. A series that has a
        break in it is trained on the part after that.
    regressors, intercept, trend
        Each series' regression, as for ``cusum_monitor``.
    season
        A period, such as 12 for months, or several, such as ``(7, 365.25)``; False for none. By
        default, those of the calendar that training shows.
    watch
        ``"level"`` for means and regression coefficients, ``"spread"`` for standard
        deviations, or ``"all"``.
    direction
        ``"both"``, or ``"up"`` or ``"down"`` to alarm only when what is watched moves that way.
    restart
        Whether to learn the new regime after an alarm and go on. If not, the first alarm stands.
    relearn
        How many observations a new regime is learnt from, during which no alarm can come. By
        default 30 and two for each term of the regression, or a season's whole cycle if longer.
    horizon, level
        ``level`` is the chance of a false alarm in any ``horizon`` observations, by default all
        after training. Monitoring goes on past the horizon.
    seed
        Recorded with the result; nothing here is random.
    gaps
        ``"allow"`` advances each series when it is observed; ``"refuse"`` raises an error.
    paths
        ``False`` leaves out the variables over time, which saves time and memory on large grids.
    time, series
        Dimension names. Several ``series`` dimensions are stacked; any others form a batch.
    on_error
        ``"mark"`` records a member's bad data in ``status`` and goes on with the batch.

    Returns
    -------
    xarray.Dataset
        By ``change``: ``alarm_index``, ``break_index``, ``resume_index`` and their times, the
        ``kind``, and each series' ``shift``, ``shift_score`` and ``contribution``, which are
        against the other series where ``relative``. By ``shock``: ``shock_index``, ``shock_time``,
        ``shock_series`` and ``shock_score``. Over time: ``statistic``, ``boundary`` and ``regime``.
    """
    panel = vector_panel(data, time, series)
    axes = panel.axes
    span = resolve_span(axes, training, horizon)
    keywords = {
        "intercept": intercept,
        "trend": trend,
        "season": season,
        "gaps": gaps,
        "watch": watch,
        "direction": direction,
        "restart": restart,
        "relearn": relearn,
        "paths": paths,
        "level": level,
        "seed": seed,
    }
    settings, extras = settings_with(ScanSettings, regressors, axes, keywords)
    calendar = Calendar.of(axes.times.variable[: span.training])
    blueprint, whole = _blueprint(settings, span, axes, calendar), _to_the_end(span, axes)
    clock = calendar.clock(axes.times.values) if calendar else None
    train, size = _trainer(settings, span, axes, whole.horizon, clock)
    kernel = partial(monitor_outcomes, train=train, span=whole, names=axes.names, gaps=gaps)
    kernel = partial(kernel, final=True, clock=clock)
    return batch.run_stacks(kernel, size, panel, blueprint, on_error, extras, any_layout=not extras)


class Monitor(RegressionMonitor):
    """``monitor``, live. It runs for ever, and an update costs the same at any age.

    Parameters
    ----------
    training_data
        The training window alone.
    horizon
        ``level`` holds over any so many observations; by default ten times the training.
    **keywords
        Those of ``monitor``.
    """

    _saved = SAVED
    _late_reach = 36
    _takes_revisions = True

    @checks.plain_settings
    def __init__(
        self,
        training_data: PanelLike,
        *,
        horizon: int | None = None,
        regressors: "PanelLike | None" = None,
        time: str = "time",
        series: SeriesDims = None,
        **keywords: Any,
    ) -> None:
        known = [name for name in ScanSettings.keywords() if not name.startswith("regressors")]
        checks.check_keywords(keywords, known)
        panel = vector_panel(training_data, time, series)
        rows = panel.axes.times.size
        horizon = _LIVE_HORIZON * rows if horizon is None else check_horizon(horizon)
        self._settings, extras = settings_with(ScanSettings, regressors, panel.axes, keywords)
        self._begin(panel, horizon, extras)

    def update(self, new: Any, regressors: Any = None, *, revisions: str = "ignore") -> Update:
        """Take one observation or many, with their regressors if the monitor has any.

        The answer is true only if this update raised an alarm. Its ``alarm_index`` is that of
        the latest alarm. A series that the update lacks is a gap. Unknown or stale labels are
        refused, and change nothing.

        Any of the last 36 times may come again, to supply values that were missing or to revise
        them. Revised values bring a warning, and ``revisions="use"`` takes them instead: the result
        is then that of a fresh run on the new figures.
        """
        checks.check_choice("revisions", revisions, ("ignore", "use"))
        return self._update_with(new, regressors, revisions)

    def _take(self, new: Any, extras: Extras | None, revisions: str) -> Update:
        before, seen = self._alarm_counts(), self._times.length
        update = super()._take(new, extras, revisions)
        # Earlier figures may withdraw one alarm while the new ones raise another.
        alarmed = (self._alarm_counts() > before) | (np.ravel(update.alarm_index) >= seen)
        alarmed = alarmed.reshape(np.shape(update.detected))
        return update._replace(detected=alarmed if alarmed.ndim else bool(alarmed))

    def _alarm_counts(self) -> np.ndarray:
        counts = np.zeros(sum(map(len, self._fleet.members)), int)
        for engine, members in zip(self._fleet.engines, self._fleet.members, strict=True):
            if isinstance(engine, ScanEngine):
                counts[members] = engine.alarm_count
        return counts

    @property
    def remaining(self) -> Any:
        """Infinity: the horizon sets the level, and is no end."""
        return math.inf

    def _trainer(self) -> tuple[Trainer, int]:
        return _trainer(self._settings, self._span, self._axes, NEVER, **self._keywords())

    @cached_property
    def _calendar(self) -> Calendar | None:
        training = self._time_variable(self._times.rows[: self._span.training])
        return None if self._settings.format_3_rule else Calendar.of(training)

    def _keywords(self) -> dict[str, Any]:
        return {"clock": self._calendar and self._calendar.clock(self._times.rows)}

    def _phase_warnings(self, times: xr.Variable) -> list[str]:
        return _phase_warnings(self._settings, times, self._calendar)

    def _blueprint(self, axes: Axes) -> Blueprint:
        return _blueprint(self._settings, self._span, axes, self._calendar)

    def __repr__(self) -> str:
        training = self._span.training
        return (
            f"<Monitor: trained on {training} observations, {self._times.length - training} "
            f"monitored, alarms: {self._alarm_counts().sum()}>"
        )


def _to_the_end(span: Span, axes: Axes) -> Span:
    return Span(span.training, axes.times.size - span.training)


def _trainer(
    settings: ScanSettings, span: Span, axes: Axes, ahead: int, clock: Clock | None
) -> tuple[Trainer, int]:
    most = _SHOCKS_IN_A_BATCH if axes.batch else NEVER
    train = partial(
        train_engines,
        settings=settings,
        clock=clock,
        horizon=span.horizon,
        most_shocks=most,
        most_ahead=ahead,
    )
    return train, _stack_size(settings, span.training, axes)


def _stack_size(settings: ScanSettings, training: int, axes: Axes) -> int:
    """How many members one engine takes; only one if each has several series and regressors."""
    if settings.regressors and axes.n_series > 1:
        return 1
    most = _WIDER_STACKS * stack_size([training, len(settings.terms), axes.n_series])
    members = math.prod(axes.shape(axes.batch))
    if members <= most:
        return most
    pairs = math.ceil(members / most / 2)  # of equal stacks, so that no core is left idle
    return math.ceil(members / pairs / 2)


def _fields(settings: ScanSettings, axes: Axes) -> dict[str, Field]:
    statistic, moves = "strongest check, as a multiple of its limit", ("change", *axes.cross)
    single = monitor_fields(axes.time, statistic)
    units = None if settings.regressors else DATA_UNITS  # a coefficient has others
    fields = {
        **segmentation_fields(axes.time, statistic),
        "alarm_index": single["alarm_index"]._replace(dims=("change",)),
        "resume_index": Field(("change",), "first observation that was watched again", int),
        "kind": Field(("change",), "what changed: level, coefficients, season or spread", str),
        "coefficient": Field(("change",), "regressor whose coefficient changed", str),
        "shift": Field(
            moves, "change of level, coefficient or volatility, from break to alarm", units=units
        ),
        "shift_score": Field(moves, "that change in standard errors, with outliers clipped"),
        "relative": Field(("change",), "whether the shifts are against the other series", bool),
        "contribution": Field(moves, "share of the squared shift scores"),
        "regime_length": Field(("segment",), "observations in the regime", int),
        "allowance": single["allowance"]._replace(dims=("segment",)),
        "n_shocks": Field((), "number of times that were extreme", int),
        "shock_index": Field(("shock",), "observation that was extreme", int),
        "shock_series": Field(("shock",), "its most extreme series; -1 for their mean", int),
        "shock_score": Field(("shock",), "its size in standard deviations"),
        "stable_index": Field(axes.cross, "first observation that was trained on", int),
        "watching": Field((), "whether the next observation could raise an alarm", bool),
        "left_to_learn": Field((), "fewest observations still needed before watching resumes", int),
        "seasons": Field((), "periods of the seasons that were fitted", str),
        "watched": Field(axes.cross, "whether the series takes part in the present regime", bool),
        **gap_fields(axes.cross, settings.gaps),
    }
    return {
        name: field._replace(by_reference=field.kind is str)
        for name, field in fields.items()
        if settings.paths or field.dims != (axes.time,)
    }


def _phase_warnings(
    settings: ScanSettings, times: xr.Variable, calendar: Calendar | None
) -> list[str]:
    """Of absent times, for the seasons that count rows since the calendar does not have them."""
    clock = calendar.clock(times.values) if calendar else None
    by_rows = (s.period for s in settings.seasons if not (s.follows(clock) or s.period % 1))
    return [
        line for period in by_rows for line in phase_warnings(times, int(period), by_date=False)
    ]


def _blueprint(
    settings: ScanSettings, span: Span, axes: Axes, calendar: Calendar | None
) -> Blueprint:
    settings.check_training(span.training)
    whole = _to_the_end(span, axes)
    changes = 1 + settings.restart * whole.horizon // (settings.relearning(span.training) + 1)
    shocks = _SHOCKS_IN_A_BATCH if axes.batch else whole.horizon
    sizes = {"change": changes, "segment": changes + 1, "shock": shocks}
    return Blueprint(
        "monitor",
        REFERENCE,
        {
            **{name: getattr(settings, name) for name in ScanSettings.keywords()},
            **span._asdict(),
            "regressors": "\n".join(settings.regressors) or None,
        },
        _fields(settings, axes),
        coords={dim: np.arange(size) for dim, size in sizes.items()},
        ragged={"change": "break_index", "segment": "regime_length", "shock": "shock_index"},
        warnings=checks.level_warnings(settings.level)
        + _phase_warnings(settings, axes.times.variable, calendar)
        + whole.warnings(axes),
    )
