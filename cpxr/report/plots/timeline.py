"""The time axis of a result."""

import zoneinfo
from contextlib import suppress

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from cpxr.labels.storable import is_cftime
from cpxr.labels.time_axis import months_per_step
from cpxr.report.plots.canvas import (
    literal,
)
from cpxr.report.view import View

_TRAINING_SHOWN = 48  # observations, or as many as were monitored since


def on_axis(ax: Axes, x: np.ndarray) -> np.ndarray:
    """Times as the numbers by which Matplotlib places them."""
    return np.asarray(ax.convert_xunits(x), dtype=np.float64)  # type: ignore[no-untyped-call]


def time_axis(ax: Axes, view: View) -> np.ndarray:
    """Set the x axis up for the result's times, and return where each observation lies on it."""
    times = view.data[view.time]
    x, name = times.values, literal(view.time)
    if x.dtype.kind == "M":
        zone = None
        with suppress(KeyError, ValueError):  # no zone, or one that this machine lacks
            zone = zoneinfo.ZoneInfo(times.attrs["time_zone"])
        ax.xaxis.update_units(x)  # type: ignore[no-untyped-call]
        locator = dates.AutoDateLocator(tz=zone, minticks=4, maxticks=9)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))  # type: ignore[no-untyped-call]
        if months_per_step(times) == 3 and len(x) <= 16:  # else months would name the quarters
            ticks = range(0, len(x), 2)
            ax.set_xticks(x[ticks], [view.date(at) for at in ticks])
        name = times.attrs["time_zone"] if zone else ""
    elif x.dtype.kind == "m":
        x, name = x / np.timedelta64(1, "s"), f"{name} (s)"
    elif is_cftime(x) and x[-1].year - x[0].year >= 5:
        x, name = _decimal_years(x), ""
        _whole_ticks(ax)
    elif x.dtype.kind in "iu":
        _whole_ticks(ax)
    elif x.dtype.kind == "f":
        ax.ticklabel_format(axis="x", useOffset=False)
    else:
        x, name = np.arange(len(x)), ""
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        ax.xaxis.set_major_formatter(
            lambda at, _: literal(view.date(int(at)), 18) if at in range(view.n_times) else ""
        )
    ax.set_xlabel(name)
    first = 0
    if view.has("watching") and view.n_monitored:  # a long training would crowd out the news
        first = max(view.settings["training"] - max(view.n_monitored, _TRAINING_SHOWN), 0)
    ax.set_xlim(x[first], x[-1] + (x[-1] - x[first]) / 100)
    return np.asarray(x)


def _decimal_years(times: np.ndarray) -> np.ndarray:
    first = times[0]
    days = np.array([(time - first).total_seconds() / 86400 for time in times])
    year = {"360_day": 360, "noleap": 365, "all_leap": 366}.get(first.calendar, 365.25)
    return np.asarray(first.year + (first.dayofyr - 1 + days) / year)


def _whole_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")
