"""The user's own series, with the finding drawn on them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from cpxr import checks
from cpxr.errors import InputError, listing
from cpxr.report import observations, ranking
from cpxr.report.plots.canvas import (
    BLUE,
    INK,
    MOST_TICKS,
    colour_bar,
    finish,
    label_ticks,
    literal,
    mark_events,
    say,
    time_axis,
)
from cpxr.report.quantities import by_regime
from cpxr.report.view import View

_BAND = 2  # standard deviations
_DARKEST = 3  # standard deviations
_MOST_POINTS = 5000  # beyond which a vector file holds the series as an image
_SLOPED = 0.5  # share of the variance within regimes that lines must explain to be drawn


class Level(NamedTuple):
    """A regime's level at its first and last time, and the standard deviation about it."""

    ends: np.ndarray
    centre: np.ndarray
    spread: float


def series(ax: Axes, view: View, *, series: Any = None, legend: bool = True) -> None:
    table, at = observations.table(view), _place(view, series)
    values, x = table[:, at], time_axis(ax, view)
    aside = sorted(ranking.outliers(view)) if view.has("weight") else []
    if view.has("shock_series"):
        aside = view.array("shock_index")[view.array("shock_series") == at].tolist()
    ordinary = values.copy()
    ordinary[aside] = np.nan
    heavy = len(x) > _MOST_POINTS
    ax.plot(x, values, color="#555555", lw=0.7, rasterized=heavy)
    seen = np.pad(np.isfinite(values), 1)
    lone = seen[1:-1] & ~seen[:-2] & ~seen[2:]  # a line does not show a value between two gaps
    ax.plot(x[lone], values[lone], ".", color="#555555", ms=2, rasterized=heavy)
    name, levels = _levels(view, ordinary, np.isfinite(values), at)
    reach = [ordinary]
    for ends, centre, spread in levels:
        band = centre - _BAND * spread, centre + _BAND * spread
        dot = "_" * int(ends[0] == ends[1])  # an alarm can ring at the break itself
        ax.plot(x[ends], centre, color=BLUE, lw=1.6, marker=dot, label=name * legend)
        label = f"± {_BAND} standard deviations" * legend
        ax.fill_between(x[ends], *band, color=BLUE, alpha=0.13, lw=0, label=label)
        reach += band
    if not seen.any():
        say(ax, "Not observed")
    elif np.isfinite(ordinary).any():
        # A time is set aside as a whole, though only one of the series may be wild in it.
        label = "outlier" if view.n_series == 1 else "outlying time"
        label = ("shock" if view.has("shock_series") else label) * legend
        _mark_outliers(ax, x[aside], values[aside], np.concatenate(reach), label)
    mark_events(ax, view, x, named=legend, shocks=False)
    finish(ax, literal(view.series_title(at), 64) + _adjusted(view))


def _adjusted(view: View) -> str:
    return ", seasonally adjusted" * view.has("seasonal_pattern")


def _place(view: View, label: Any) -> int:
    if label is None:
        return ranking.leading_series(view)[0]
    written = " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    if written not in view.series_names:
        raise InputError(f"series={label!r} is not one of {listing(view.series_names)}.")
    return view.series_names.index(written)


def _has_one_shift(view: View) -> bool:
    return view.has("shift") and not view.has("n_changes")


def _spans(view: View, exists: np.ndarray, first: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The times of each regime at which the series exists, and those that give its level."""
    for start, stop in pairwise([first, *view.positions("break_index"), view.n_times]):
        if start > first and _has_one_shift(view):
            stop = view.item("alarm_index") + 1
        times = np.arange(start, stop)
        trained = view.shown.is_monitor and start == first
        yield times[exists[times]], times[times < view.settings["training"]] if trained else times


def _levels(view: View, values: np.ndarray, exists: np.ndarray, at: int) -> tuple[str, list[Level]]:
    """Means, or straight lines where the model has a trend or the series plainly does."""
    flat, sloped, squares = list[Level](), list[Level](), np.zeros(2)
    stored, first = view.has("regime_mean"), 0
    if view.has("stable_index"):
        first = max(int(view.array("stable_index", *view.cross).ravel()[at]), 0)
    for regime, (shown, fitted) in enumerate(_spans(view, exists, first)):
        seen = fitted[np.isfinite(values[fitted])]
        if not shown.size:
            continue
        ends = shown[[0, -1]]
        if flat and _has_one_shift(view):  # as the summary has it: the training fit, moved
            shift = view.array("shift", *view.cross).ravel()[at]
            for levels in (flat, sloped):
                before = levels[0]
                slope = np.diff(before.centre) / np.diff(before.ends)
                centre = before.centre[0] + slope * (ends - before.ends[0]) + shift
                levels.append(Level(ends, centre, before.spread))
            continue
        if len(seen) < (3 if stored else max(3, len(fitted) / 2)):
            continue
        mean, spread = values[seen].mean(), values[seen].std(ddof=1)
        slope = np.cov(seen, values[seen])[0, 1] / seen.var(ddof=1)
        line = mean + slope * (ends - seen.mean())
        about = (values[seen] - slope * (seen - seen.mean())).std(ddof=2)
        squares += len(seen) * np.square([spread, about])
        if stored:
            mean, spread = (by_regime(view, f"regime_{x}")[at, regime] for x in ("mean", "spread"))
        flat.append(Level(ends, np.full(2, mean), spread))
        sloped.append(Level(ends, line, about))
    if view.settings.get("trend") or (stored and squares[1] < (1 - _SLOPED) * squares[0]):
        return "trend", sloped
    return "mean", flat


def _mark_outliers(
    ax: Axes, x: np.ndarray, values: np.ndarray, ordinary: np.ndarray, name: str
) -> None:
    """One that would flatten the picture is marked at its edge."""
    low, high = np.nanmin(ordinary), np.nanmax(ordinary)
    shown = np.clip(values, 2 * low - high, 2 * high - low) if high > low else values
    for marker, chosen, label in (
        ("o", shown == values, name),
        ("^", shown < values, name and f"{name}, off the scale"),
        ("v", shown > values, name and f"{name}, off the scale"),
    ):
        if chosen.any():
            style: dict[str, Any] = {"color": INK, "mfc": "white", "ms": 4, "mew": 0.8}
            ax.plot(x[chosen], shown[chosen], marker, label=label, **style)
    if (np.abs(shown - values) > 0).any():
        low, high = np.nanmin([low, *shown]), np.nanmax([high, *shown])
        ax.set_ylim(low - (high - low) / 20, high + (high - low) / 20)


def heatmap(ax: Axes, view: View, *, top: int = MOST_TICKS) -> None:
    checks.check_count("top", top, 1)
    shown = ranking.leading_series(view)[:top]
    values = np.ma.masked_invalid(observations.table(view)[:, shown])
    base = values[: view.settings.get("training")]
    base = base if base.count(axis=0).min() > 1 else values
    scores = (values - base.mean(axis=0)) / base.std(axis=0)
    x = time_axis(ax, view)
    mesh = ax.pcolormesh(
        x,
        np.arange(len(shown)),
        scores.T,
        shading="nearest",
        cmap="RdBu_r",
        vmin=-_DARKEST,
        vmax=_DARKEST,
        rasterized=True,
        zorder=0.5,
    )
    ax.set(xlim=(x[0], x[-1]), ylim=(len(shown) - 0.5, -0.5), facecolor="#BBBBBB")
    label_ticks(ax.yaxis, [view.series_names[at] for at in shown], 28)
    mark_events(ax, view, x, named=False, over_colours=True)
    colour_bar(ax, mesh, "standard deviations")
    which = (
        "The series" if len(shown) == view.n_series else f"{len(shown)} of {view.n_series} series"
    )
    order = ", those that moved most first" * bool(view.positions("break_index"))
    finish(
        ax, f"{which}{_adjusted(view)}{order}{'; grey is missing' * bool(np.ma.is_masked(values))}"
    )


def member(ax: Axes, view: View, *, member: int | None = None, legend: bool = True) -> None:
    """The series that moved most in one member of a batch, which is given by its number."""
    analysed = ranking.leading_members(view)
    member = analysed[0] if member is None and analysed else member
    if member not in analysed:
        raise InputError(
            f"member={member!r} must be the number, from 0, of a member that could be analysed."
        )
    series(ax, view.member(member), legend=legend)
