"""Plots of a whole batch."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from cpxr.report.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MOST_TICKS,
    SHADE,
    VERMILION,
    finish,
    label_ticks,
    literal,
    say,
    time_axis,
)
from cpxr.report.plots.over_time import fit_scale
from cpxr.report.view import View

_MOST_PATHS = 100


def _shade_training(ax: Axes, view: View, x: np.ndarray) -> None:
    if "training" in view.attrs:
        last = x[view.settings["training"] - 1]
        ax.axvspan(x[0], last, color=SHADE, lw=0, zorder=0, label="training")


def paths(ax: Axes, view: View) -> None:
    """Each member's statistic over its own boundary; of several alpha, the largest."""
    x = time_axis(ax, view)
    ratios = (view["statistic"] / view["boundary"]).transpose(*view.batch, ..., view.time).values
    ratios = np.fmax.reduce(ratios.reshape(view.n_members, -1, len(x))[:_MOST_PATHS], axis=1)
    ratios, remark = fit_scale(ax, ratios, 1)
    opacity = 0.8 if len(ratios) <= 12 else 0.4
    for ratio, detected in zip(ratios, view.by_member("detected"), strict=False):
        if np.isfinite(ratio).any():
            colour, label = (BLUE, "break detected") if detected else (GREY, "none detected")
            ax.plot(x, ratio, color=colour, lw=0.8, alpha=opacity, label=label)
    ax.axhline(1, color=INK, ls="--", lw=1, label="boundary")
    _shade_training(ax, view, x)
    subject = "Each member" if len(ratios) == view.n_members else f"The first {len(ratios)} members"
    finish(ax, f"{subject} at {view.level}", y=f"statistic / boundary{remark}")


def members(ax: Axes, view: View) -> None:
    if not view.has("detected"):
        _counts(ax, view)
        return
    x = time_axis(ax, view)
    _shade_training(ax, view, x)
    size = 5 if view.n_members <= MOST_TICKS else 2.5
    for name, marker, colour in (("break", "o", VERMILION), ("alarm", "x", INK)):
        if view.has(f"{name}_index"):
            index = view.by_member(f"{name}_index").reshape(view.n_members, -1)
            rows, places = np.nonzero(index >= 0)
            dates = x[index[rows, places].astype(int)]
            ax.plot(dates, rows, marker, color=colour, ms=size, label=name)
    for row in np.flatnonzero(view.by_member("status") != "ok").tolist():
        ax.axhspan(row - 0.4, row + 0.4, fill=False, hatch="////", ec=GREY, lw=0, label="failed")
    if view.n_members <= MOST_TICKS:
        label_ticks(ax.yaxis, view.labels(*view.batch))
        ax.grid(axis="y", color="#DDDDDD", lw=0.6)
        name = " / ".join(view.batch)
    else:
        name = "member, in order"
    ax.set_ylim(view.n_members - 0.4, -0.6)
    found = int(view.by_member("detected").sum())
    finish(ax, f"Breaks by member: {found} of {view.n_members} have one", y=literal(name))


def _counts(ax: Axes, view: View) -> None:
    """For fitted models, how many members have each order or number of factors."""
    names = [
        name
        for name in ("n_lags", "n_factors", "n_row_factors", "n_column_factors")
        if view.has(name)
    ]
    analysed = view.by_member("status") == "ok"
    width, seen = 0.8 / len(names), set()
    for number, name in enumerate(names):
        values, counts = np.unique(view.by_member(name)[analysed], return_counts=True)
        offset = (number - (len(names) - 1) / 2) * width
        label = name.removeprefix("n_").replace("_", " ")
        ax.bar(values + offset, counts, width, color=COLOURS[number], label=label)
        seen.update(values.tolist())
    if not seen:
        say(ax, "No member could be analysed")
    ax.set_xticks(sorted(seen))
    ax.set_xlim(min(seen, default=0) - 1, max(seen, default=0) + 1)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    finish(ax, "Size of each member's model", "count", "members")
