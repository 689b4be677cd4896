"""Plots of a whole batch."""

from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from cpxr.report.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    SHADE,
    VERMILION,
    finish,
    inches,
    literal,
    say,
)
from cpxr.report.plots.grids import (
    MOST_NAMED,
    MOST_TICKS,
    colour_bar,
    grid_axis,
    is_across,
    name_rows,
)
from cpxr.report.plots.over_time import fit_scale
from cpxr.report.plots.timeline import time_axis
from cpxr.report.ranking import backed, discoveries, has_discoveries
from cpxr.report.view import View

_MOST_PATHS = 100
_SURVIVES = "break that survives"
_NO_BREAK = "#DDDDDD"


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
    size = 5 if view.n_members <= MOST_TICKS else 4 if view.n_members <= MOST_NAMED else 2.5
    holds = backed(view)
    sure = holds & discoveries(view)[:, None] if has_discoveries(view) else holds
    for label, name, chosen, marker, colour, face in (
        (
            _SURVIVES if has_discoveries(view) else "break",
            "break_index",
            sure,
            "o",
            VERMILION,
            VERMILION,
        ),
        ("break that does not survive", "break_index", holds & ~sure, "o", GREY, GREY),
        ("candidate", "break_index", ~holds, "o", VERMILION, "none"),
        ("alarm", "alarm_index", holds, "x", INK, INK),
    ):
        if view.has(name):
            index = view.by_member(name).reshape(view.n_members, -1)
            rows, places = np.nonzero(chosen & (index >= 0))
            if rows.size:
                dates = x[index[rows, places].astype(int)]
                ax.plot(dates, rows, marker, color=colour, mfc=face, ms=size, label=label)
    for row in np.flatnonzero(view.by_member("status") != "ok").tolist():
        ax.axhspan(row - 0.4, row + 0.4, fill=False, hatch="////", ec=GREY, lw=0, label="failed")
    if view.n_members <= MOST_NAMED:
        name_rows(ax, view.labels(*view.batch))
        ax.grid(axis="y", color="#DDDDDD", lw=0.6)
        name = " / ".join(view.batch)
    else:
        name = "member, in order"
    ax.set_ylim(view.n_members - 0.4, -0.6)
    found = int(view.by_member("detected").sum())
    title = f"Breaks by member: {found} of {view.n_members} have one{_surviving(view)}"
    finish(ax, title, y=literal(name))


def _surviving(view: View) -> str:
    if not has_discoveries(view) or not view.by_member("detected").any():
        return ""
    count = int(discoveries(view).sum())
    verb = "survive" if count > 1 else "survives"
    return f"\n{count or 'None'} {verb} control of the false discovery rate"


def grid(ax: Axes, view: View) -> None:
    """Where and when: each cell is coloured by the date of its strongest break, or its first."""
    holds = backed(view)
    strength = np.ones(holds.shape)
    if view.has("max_statistic"):
        strength = np.nan_to_num(view.by_member("max_statistic")).reshape(holds.shape)
    index = view.by_member("break_index").reshape(holds.shape)
    chosen = index[np.arange(len(index)), np.where(holds, strength, -1).argmax(axis=1)]
    dims = view.batch
    shape = [view.data.sizes[dim] for dim in dims]
    dates = np.ma.masked_where(~holds.any(axis=1), chosen).reshape(shape)
    analysed = np.ma.masked_equal(view.by_member("status") == "ok", False).reshape(shape)
    sure = discoveries(view).reshape(shape) if has_discoveries(view) else np.zeros(shape, bool)
    if is_across(dims[0]):
        dims, dates, analysed, sure = dims[::-1], dates.T, analysed.T, sure.T
    y, x = grid_axis(ax.yaxis, view, dims[0]), grid_axis(ax.xaxis, view, dims[1])
    ax.pcolormesh(x, y, analysed, cmap=colors.ListedColormap([_NO_BREAK]), rasterized=True)
    if dates.count():
        span = colors.Normalize(dates.min() - 0.5, dates.max() + 0.5)
        mesh = ax.pcolormesh(x, y, dates, cmap="viridis", norm=span, rasterized=True)
        ticks = np.unique(np.linspace(dates.min(), dates.max(), 6).round().astype(int)).tolist()
        several = holds.sum(axis=1).max() > 1
        which = "strongest" if view.has("max_statistic") else "first"
        bar = colour_bar(ax, mesh, f"{which} break" if several else "break")
        bar.set_ticks(ticks, labels=[literal(view.date(at), 18) for at in ticks])
    if sure.any():
        rows, columns = np.nonzero(sure)
        size = np.clip(0.4 * 72 * (inches(ax) / [len(x), len(y)]).min(), 0.8, 5)
        style: dict[str, Any] = {"color": "white", "mec": INK, "ms": size, "mew": size / 6}
        ax.plot(x[columns], y[rows], "o", label=_SURVIVES, **style)
    for label, colour, shown in (
        ("no break", _NO_BREAK, dates.count() < analysed.count()),
        ("not analysed", "white", analysed.count() < view.n_members),
    ):
        if shown:
            ax.fill([], [], fc=colour, ec=GREY, lw=0.5, label=label)
    title = f"Where and when: a break in {dates.count()} of {analysed.count()}{_surviving(view)}"
    finish(ax, title, literal(dims[1]), literal(dims[0]))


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
