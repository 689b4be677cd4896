"""A regression's observed and fitted values, which its result holds."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from cpxr.report.plots.canvas import BLUE, MOST_POINTS, finish, literal
from cpxr.report.plots.markers import bracket_intervals, mark_events
from cpxr.report.plots.timeline import time_axis
from cpxr.report.view import View


def fit(ax: Axes, view: View) -> None:
    """A panel shares its slopes and dates, so no series leads, and their mean is drawn."""
    x = time_axis(ax, view)
    fitted, residuals = (
        np.ma.masked_invalid(view.array(name, view.time, *view.cross).reshape(len(x), -1))
        .mean(axis=1)
        .filled(np.nan)
        for name in ("fitted", "residuals")
    )
    heavy = len(x) > MOST_POINTS
    dots = "." * bool(np.isnan(fitted).any())  # a line does not show a value between two gaps
    ax.plot(
        x,
        fitted + residuals,
        "-" + dots,
        color="#555555",
        lw=0.7,
        ms=2,
        label="observed",
        rasterized=heavy,
    )
    for start, stop in pairwise([0, *view.positions("break_index"), len(x)]):
        rows = slice(start, stop)
        ax.plot(x[rows], fitted[rows], color=BLUE, lw=1.3, label="fitted", rasterized=heavy)
    mark_events(ax, view, x)
    bracket_intervals(ax, view, x)
    title = view.series_title(0) if view.n_series == 1 else f"Mean of {view.n_series} series"
    finish(ax, literal(title, 64))
