"""What ``monitor`` found, as time by series: who moved, when and which way, and the shocks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cpxr.report import observations, ranking, words
from cpxr.report.plots.canvas import BLUE, FONT, INK, ORANGE, VERMILION, finish, literal, say
from cpxr.report.plots.grids import name_rows
from cpxr.report.plots.markers import MOST_DATED, mark_events
from cpxr.report.plots.timeline import time_axis
from cpxr.report.view import View

MOST_ROWS = 20
_MOST_WORDED = 6  # alarms; the sizes of more would run into each other
MEAN = -1  # stands for the mean of all series, as in ``shock_series``


def rows_of(view: View) -> list[int]:
    """The series that took part in an alarm or led a shock, those that moved most first."""
    shaken = view.array("shock_series").tolist()
    seen = {*shaken, *np.flatnonzero(ranking.movers(view).any(axis=0)).tolist()}
    return [at for at in (MEAN, *ranking.leading_series(view)) if at in seen]


def headroom(view: View) -> int:
    """Rows left empty for the dates of several breaks."""
    return 3 * (1 < len(view.positions("break_index")) <= MOST_DATED)


def alarms(ax: Axes, view: View) -> None:
    x, everyone = time_axis(ax, view), rows_of(view)
    rows = {at: row for row, at in enumerate(everyone[:MOST_ROWS])}
    _draw_moves(ax, view, x, rows)
    shocks = (view.array(f"shock_{part}").tolist() for part in ("index", "series", "score"))
    for time, at, score in zip(*shocks, strict=True):
        if at in rows:
            marker, way = ("^", "up") if score > 0 else ("v", "down")
            style: dict[str, Any] = {"color": ORANGE, "mec": INK, "mew": 0.4, "ms": 6, "zorder": 3}
            ax.plot(x[time], rows[at], marker, label=f"shock {way}", **style)
    mark_events(ax, view, x, shocks=False)
    names = [view.series_names[at] if at != MEAN else "mean of all series" for at in rows]
    if names:
        name_rows(ax, names)
        ax.set_ylim(len(rows) - 0.4, -0.6 - headroom(view))
        ax.grid(axis="y", color="#DDDDDD", lw=0.5)
        ax.set_axisbelow(True)
    else:
        ax.set_yticks([])
        say(ax, "No alarm and no shock")
    finish(
        ax,
        "What moved" + f": the first {len(rows)} of {len(everyone)}" * (len(everyone) > len(rows)),
    )


def mean_of_all(ax: Axes, view: View) -> None:
    """Where a shock that the series share can be seen."""
    table, x = np.ma.masked_invalid(observations.table(view)), time_axis(ax, view)
    base = table[: view.settings["training"]]
    mean = ((table - base.mean(axis=0)) / base.std(axis=0)).mean(axis=1)
    ax.plot(x, mean, color="#555555", lw=0.7)
    shared = view.array("shock_index")[view.array("shock_series") == MEAN]
    ax.plot(x[shared], mean[shared], "o", color=INK, mfc="white", ms=4, mew=0.8, label="shock")
    mark_events(ax, view, x, shocks=False)
    finish(ax, "Mean of all series, each standardised")


def _draw_moves(ax: Axes, view: View, x: np.ndarray, rows: dict[int, int]) -> None:
    """A bar from the estimated start to the alarm, with the size of the change beside it."""
    starts, ends = view.positions("break_index"), view.positions("alarm_index")
    shifts = view.array("shift", "change", *view.cross).reshape(len(starts), view.n_series)
    for change, at in np.argwhere(ranking.movers(view)).tolist():
        if at not in rows:
            continue
        shift, kind = shifts[change, at], view.array("kind")[change]
        colour, way = (VERMILION, "rose") if shift > 0 else (BLUE, "fell")
        what = {"coefficients": f"slope on {view.array('coefficient')[change]} ", "spread": "sd "}
        text = f"{what.get(kind, '')}{'+' if shift > 0 else '−'}{words.number(abs(shift))}"
        if kind == "season":  # it has no direction
            colour, way, text = INK, "changed", "season"
        span = x[[starts[change], ends[change]]]
        ax.plot(span, [rows[at]] * 2, color=colour, lw=5, solid_capstyle="projecting", label=way)
        if len(starts) <= _MOST_WORDED:
            after = len(starts) > 1  # where retraining leaves room; a lone alarm may be at the edge
            ax.annotate(
                literal(text, 30),
                (span[int(after)], rows[at]),
                xytext=(6 if after else -6, 0),
                textcoords="offset points",
                ha="left" if after else "right",
                va="center",
                color=colour,
                fontsize=FONT - 1,
            )
