"""Plots across series, rows, columns, parameters or factors."""

import numpy as np
from matplotlib.axes import Axes

from cpxr import checks
from cpxr.errors import InputError
from cpxr.report import words
from cpxr.report.plots.canvas import BLUE, FONT, GREY, ORANGE, as_percent, finish, literal
from cpxr.report.plots.grids import MOST_TICKS, heat_map, label_ticks
from cpxr.report.plots.over_time import chosen_side
from cpxr.report.quantities import quantities
from cpxr.report.ranking import leaders, loading_sides
from cpxr.report.view import View

BARS = 10
_DARKEST = 6  # standard errors; one scale for every lag, on which noise stays pale


def contribution(ax: Axes, view: View, *, top: int | None = None, change: int = 0) -> None:
    shares, title = view.shares, "Shares of the change"
    if "change" in view.shown.dims and (breaks := view.positions("break_index")):
        checks.check_count("change", change, 0, len(breaks) - 1)
        shares = shares.isel(change=change)
        title += f" at {literal(view.date(breaks[change]))}"
    else:
        change = 0
        title = title if view.item("detected") else "Shares at the peak, which is no break"
    if top is not None:
        checks.check_count("top", top, 1)
    if not (shares.values > 0).any():
        raise InputError(
            "There are no contributions to draw: nothing was detected, or a regime beside the "
            "break could not be fitted. Use kind='path'."
        )
    dims = [dim for dim in (*view.cross, "parameter") if dim in shares.dims]
    dims = list(dict.fromkeys(dims))
    values = shares.transpose(*dims).values
    if len(dims) == 2 and top is None:
        heat_map(ax, values, view.labels(dims[0]), view.labels(dims[1]), "share")
        rows = view.data[dims[0]].values
        if (
            rows.dtype.kind == "f" and rows[0] < rows[-1]
        ):  # a measure, such as latitude, runs upward
            ax.invert_yaxis()
        finish(ax, title, literal(dims[1]), literal(dims[0]))
        return
    names, values, longest = view.labels(*dims), values.ravel(), 44
    if dims == ["parameter"] and view.has("regime_mean"):
        names, longest = [name for name, _ in quantities(view)], 64
    shown = leaders(values, top or BARS)
    signs = _directions(view, dims, change)[shown]
    places = np.arange(len(shown))
    for label, colour, chosen in (
        ("rose", BLUE, signs > 0),
        ("fell", ORANGE, signs < 0),
        ("", BLUE, signs == 0),
    ):
        if chosen.any():
            bars = ax.barh(places[chosen], values[shown][chosen], 0.7, color=colour, label=label)
            ax.bar_label(bars, fmt=words.percent, padding=3, fontsize=FONT - 1)
    ax.set_yticks(places, [literal(names[at], longest) for at in shown])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(as_percent)
    if len(shown) < len(names):
        title += f": top {len(shown)} of {len(names)}"
    finish(ax, title, y=literal(" / ".join(dims)))


def _directions(view: View, dims: list[str], change: int) -> np.ndarray:
    """Positive for what rose and negative for what fell; zero where a change has no direction."""
    count = len(view.labels(*dims))
    for name in ("shift", "shift_score"):
        if view.has(name) and set(dims) <= set(view[name].dims):
            return np.asarray(view[name].transpose(..., *dims).values.reshape(-1, count)[change])
    if view.has("estimate") and dims == ["parameter"]:
        return np.asarray(np.diff(view.array("estimate", "segment", "parameter"), axis=0)[change])
    return np.zeros(count)


def coefficients(ax: Axes, view: View, *, lag: int = 1) -> None:
    checks.check_count("lag", lag, 1, view.data.sizes["lag"])
    values, errors = (
        view.array(name, "lag", "equation", "regressor")[lag - 1]
        for name in ("coefficients", "coefficients_se")
    )
    # Coefficients carry the units of two series, so only their ratios to the errors compare.
    ratios = values / np.maximum(errors, 1e-300)
    names = view.labels("equation"), view.labels("regressor")
    heat_map(ax, ratios, *names, "standard errors from 0", top=_DARKEST)
    if len(values) <= 8:
        for (row, column), value in np.ndenumerate(values):
            dark = abs(ratios[row, column]) > 0.6 * _DARKEST
            ax.text(
                column,
                row,
                "" if np.isnan(value) else words.number(value),
                ha="center",
                va="center",
                fontsize=FONT - 1,
                color="white" if dark else "black",
            )
    finish(ax, f"Coefficients at lag {lag}", "regressor", "equation")


def explained(ax: Axes, view: View) -> None:
    shares = view.array("explained")
    if not shares.size:
        raise InputError("No factor was found, so there is nothing to draw. Use kind='factors'.")
    ax.bar(range(len(shares)), shares, 0.7, color=BLUE, label="each")
    ax.plot(np.cumsum(shares), "o-", color=GREY, ms=4, lw=1, label="together")
    label_ticks(ax.xaxis, view.labels("factor"))
    ax.yaxis.set_major_formatter(as_percent)
    finish(ax, "Share of the variance explained", "factor")


def loadings(ax: Axes, view: View, *, side: str | None = None, top: int = MOST_TICKS) -> None:
    checks.check_count("top", top, 1)
    prefix, dims = "", view.cross
    if view.has("row_loadings"):
        side = chosen_side(side, loading_sides(view) or ["row"])
        prefix, dims = f"{side}_", [view.cross[side == "column"]]
    elif side is not None:
        raise InputError("side= is for the loadings of fit_matrix_factors. Leave it out.")
    names = view.labels(*dims)
    values = view.array(f"{prefix}loadings", *dims, f"{prefix}factor")
    if not values.size:
        raise InputError("No factor was found, so there are no loadings to draw.")
    values = values.reshape(len(names), -1)
    shown = sorted(leaders(np.abs(values).max(axis=1) + 1e-300, top))
    factors = view.labels(f"{prefix}factor")
    heat_map(ax, values[shown], [names[at] for at in shown], factors, "loading")
    title = f"{side or ''} loadings".strip().capitalize()
    if len(shown) < len(names):
        title += f": the largest {len(shown)} of {len(names)}"
    finish(ax, title, "factor", literal(" / ".join(dims)))
