"""What the plots share: colours, literal text, headings, time axes and heat maps."""

import zoneinfo
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar

from cpxr.labels.storable import is_cftime
from cpxr.labels.time_axis import months_per_step
from cpxr.report import words
from cpxr.report.ranking import landmarks, significant
from cpxr.report.view import View

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY = "#56B4E9"
COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", SKY, "#000000")
INK, GREY, SHADE = "#222222", "#8C8C8C", "#EBEBEB"
FONT = 9
MOST_TICKS = 30
MOST_NAMED = 60  # rows that each get their name
MOST_POINTS = 5000  # beyond which a vector file holds the lines as an image
BAND = 2  # standard deviations
MOST_DATED = 12  # breaks whose dates are written beside them
NAMES_EVENTS = "events"  # labels an Axes whose legend names them for the whole figure
_RETRAINING = "#DDEFE8"
_TRAINING_SHOWN = 48  # observations, or as many as were monitored since
_NARROW = 5  # inches of a figure, below which long names would leave no room to draw in
_SLANT: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_LANE = 0.08  # inches, for an interval's bar
_MOST_LANES = 6
_DATE_WIDTH = 0.13  # inches


def literal(text: str, longest: int = 44) -> str:
    """The user's text as Matplotlib must get it to show it as it is, shortened in the middle."""
    text = words.printable(text)
    if len(text) > longest:
        tail = longest // 3
        text = f"{text[: longest - tail - 1]}…{text[-tail:]}"
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def inches(ax: Axes) -> np.ndarray:
    """The width and the height, about as the layout will leave them beside any names of rows."""
    width, height = np.divide(ax.bbox.size, ax.figure.dpi)
    names = [len(text.get_text()) for other in ax.figure.axes for text in other.get_yticklabels()]
    rest = ax.figure.bbox.width / ax.figure.dpi - 0.2 - 0.062 * max(names, default=0)
    return np.array([min(width, max(rest, 1)), height])


def on_axis(ax: Axes, x: np.ndarray) -> np.ndarray:
    """Times as the numbers by which Matplotlib places them."""
    return np.asarray(ax.convert_xunits(x), dtype=np.float64)  # type: ignore[no-untyped-call]


def is_narrow(ax: Axes) -> bool:
    return bool(ax.figure.bbox.width / ax.figure.dpi <= _NARROW)


def finish(ax: Axes, title: str, x: str = "", y: str = "") -> None:
    """Put the title, and under it a legend of what is labelled, above the data."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    rows = 0
    if entries:
        # As many columns as fit, at about 0.06 inches a letter and 6 letters a handle.
        letters = inches(ax)[0] / 0.058
        widths, columns = [len(label) + 6 for label in entries], len(entries)
        while columns > 1 and sum(c.max() for c in np.array_split(widths, columns)) > letters:
            columns -= 1
        rows = -(-len(entries) // columns)
        ax.legend(
            entries.values(),
            entries.keys(),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=FONT - 1,
            borderaxespad=0.3,
            borderpad=0,
            columnspacing=1.2,
            handlelength=1.6,
            handletextpad=0.5,
        )
    ax.set_title(title, loc="left", fontsize=FONT + 1, pad=6 + 12 * rows)
    ax.set_xlabel(x or ax.get_xlabel(), fontsize=FONT)
    ax.set_ylabel(y, fontsize=FONT)
    ax.tick_params(labelsize=FONT - 1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(FONT - 1)
    ax.spines[["top", "right"]].set_visible(False)


def as_percent(share: float, _: float) -> str:
    return f"{100 * share:g}%"


def say(ax: Axes, message: str) -> None:
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", fontsize=FONT)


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


def _training_windows(view: View) -> list[tuple[int, int]]:
    length = view.settings["training"]
    restarts = view.has("n_changes") and view.settings.get("restart", True)
    starts = [at + 1 for at in view.positions("alarm_index") if restarts]
    stops = [start + length for start in starts]
    if view.has("resume_index"):
        stops = [*view.positions("resume_index"), view.n_times]
    return [(0, length), *zip(starts, stops, strict=False)]


def names_events(ax: Axes) -> bool:
    return not any(other.get_label() == NAMES_EVENTS for other in ax.figure.axes)


def mark_events(
    ax: Axes,
    view: View,
    x: np.ndarray,
    named: bool = True,
    over_colours: bool = False,
    shocks: bool = True,
    changes: Sequence[int] | None = None,
) -> None:
    """Shade the training windows and a lone interval, and draw each break and alarm.

    ``changes`` are the numbers of the breaks to draw, the most important first.
    """
    breaks, alarms = significant(view), view.positions("alarm_index")
    if changes is not None:
        listed = list(breaks.items())
        breaks = dict(listed[change] for change in changes)
    named &= names_events(ax)
    if "training" in view.attrs and not over_colours:
        for start, stop in _training_windows(view):
            if start < len(x):
                last = min(stop, len(x)) - 1
                colour, label = (_RETRAINING, "retraining") if start else (SHADE, "training")
                ax.axvspan(x[start], x[last], color=colour, lw=0, zorder=0, label=label * named)
    if shocks and (wild := view.positions("shock_index")):
        label = literal(f"shock {view.date(wild[0])}") if len(wild) == 1 else "shocks"
        foot: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "clip_on": False,
            "zorder": 3,
        }
        ax.plot(x[wild], [0] * len(wild), "d", color=ORANGE, ms=6, label=label * named, **foot)
    red, width = (INK, 0.7) if over_colours else (VERMILION, 1.1)
    dated = "estimated start" if view.has("watching") else "break"
    marks = [at for at in landmarks(view) if at in breaks]
    for name, positions, colour, style in (
        (dated, [at for at, holds in breaks.items() if holds], red, "-"),
        (
            "candidate",
            [at for at, holds in breaks.items() if not holds and at not in marks],
            red,
            "--",
        ),
        ("landmark", marks, red, "--"),
        ("alarm", alarms, INK, ":"),
    ):
        label = literal(f"{name} {view.date(positions[0])}") if len(positions) == 1 else f"{name}s"
        for at in positions:
            ax.axvline(x[at], color=colour, ls=style, lw=width, zorder=1.5, label=label * named)
    intervals = _intervals(view, changes)
    # That of a candidate would cover the picture.
    if len(intervals) == 1 and breaks[intervals[0][1]] and not over_colours:
        first, _, last = x[intervals[0]]
        label = f"{view.confidence} interval" * named
        ax.axvspan(first, last, color=red, alpha=0.14, lw=0, zorder=0.5, label=label)
    if named and 1 < len(breaks) <= MOST_DATED:
        _write_dates(ax, view, x, list(breaks))


def _write_dates(ax: Axes, view: View, x: np.ndarray, positions: list[int]) -> None:
    """Left of its line or else right of it, and not at all if both would hide an earlier one."""
    along = on_axis(ax, x) * inches(ax)[0] / np.ptp(ax.get_xlim())
    taken: list[float] = []
    for at in positions:
        for side in (-1, 1):
            place = along[at] + side * _DATE_WIDTH / 2
            if all(abs(place - other) >= 0.99 * _DATE_WIDTH for other in taken):
                taken.append(place)
                ax.annotate(
                    literal(view.date(at), 18),
                    (x[at], 1),
                    xycoords=("data", "axes fraction"),
                    xytext=(2 * side, -2),
                    textcoords="offset points",
                    rotation=90,
                    ha="right" if side < 0 else "left",
                    va="top",
                    fontsize=FONT - 2,
                    bbox={"facecolor": "white", "alpha": 0.8, "pad": 0.5, "lw": 0},
                )
                break


def _intervals(view: View, changes: Sequence[int] | None) -> list[list[int]]:
    """The start, date and end of each. A landmark is no estimate, and has none."""
    places = (view.positions(f"{name}_index") for name in ("earliest", "break", "latest"))
    marks = landmarks(view)
    return [
        list(own)
        for change, own in enumerate(zip(*places, strict=False))
        if own[1] not in marks and (changes is None or change in changes)
    ]


def bracket_intervals(
    ax: Axes,
    view: View,
    x: np.ndarray,
    changes: Sequence[int] | None = None,
    colour: str = VERMILION,
    fewest: int = 2,
) -> None:
    """Shaded intervals that meet would run into one wash, so each gets a bar below the data."""
    intervals = _intervals(view, changes)
    if len(intervals) < fewest or not names_events(ax):
        return
    lanes, ends = [], np.full(_MOST_LANES, -np.inf)
    for first, _, last in intervals:
        free = ends < first - len(x) / 100
        lanes.append(int(free.argmax() if free.any() else ends.argmin()))
        ends[lanes[-1]] = max(last, ends[lanes[-1]])
    top = ax.get_ylim()[1]
    below = [(0, -_LANE / inches(ax)[1] * (lane + 0.5)) for lane in range(max(lanes) + 2)]
    heights = (ax.transScale + ax.transLimits).inverted().transform(below)[:, 1]
    label = f"{view.confidence} interval"
    for (first, at, last), height in zip(intervals, heights[lanes], strict=True):
        ax.plot(x[[first, last]], [height] * 2, "|-", color=colour, lw=1.3, ms=4, label=label)
        ax.plot(x[at], height, "o", color=colour, ms=3)
    ax.set_ylim(heights[-1], top)


def shade_band(ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, named: bool) -> None:
    label, heavy = f"± {BAND} standard deviations" * named, len(x) > MOST_POINTS
    ax.fill_between(x, low, high, color=BLUE, alpha=0.13, lw=0, label=label, rasterized=heavy)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    label_ticks(ax.yaxis, names, 16 if is_narrow(ax) else 32, MOST_NAMED)


def is_across(dim: str) -> bool:
    return dim.lower() in ("lon", "longitude", "x")


def grid_axis(axis: Any, view: View, dim: str) -> np.ndarray:
    """Ordered measures keep their scale and run upward, and other labels are set out evenly."""
    labels = view.data[dim].values
    if axis.axis_name == "y" and labels.dtype.kind != "f":
        axis.set_inverted(True)
    if labels.dtype.kind == "f" and abs(np.sign(np.diff(labels)).sum()) == len(labels) - 1 > 0:
        return np.asarray(labels)
    label_ticks(axis, view.labels(dim), 20, **(_SLANT if axis.axis_name == "x" else {}))
    return np.arange(len(labels))


def label_ticks(
    axis: Any, labels: Sequence[str], longest: int = 40, most: int = MOST_TICKS, **style: Any
) -> None:
    """Name the places 0, 1, ... of an axis; of very many, only every so many."""
    shown = range(0, len(labels), -(-len(labels) // most))
    axis.set_ticks(shown, [literal(labels[at], longest) for at in shown], **style)


def heat_map(
    ax: Axes,
    values: np.ndarray,
    rows: Sequence[str],
    columns: Sequence[str],
    scale: str,
    top: float = 0,
) -> None:
    """Shades of blue for ``scale="share"``; for anything else, blue to red about zero."""
    shares = scale == "share"
    top = top or float(np.abs(np.nan_to_num(values)).max()) or 1.0
    image = ax.imshow(
        values,
        cmap="Blues" if shares else "RdBu_r",
        vmin=0 if shares else -top,
        vmax=top,
        aspect="auto",
        interpolation="nearest",
    )
    label_ticks(ax.yaxis, rows)
    crowded = min(len(columns), MOST_TICKS) * (max(map(len, columns)) + 1) > 64
    label_ticks(ax.xaxis, columns, 20, **(_SLANT if crowded else {}))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    bar = colour_bar(ax, image, scale)
    if shares:
        bar.ax.yaxis.set_major_formatter(as_percent)


def colour_bar(ax: Axes, image: Any, label: str) -> Colorbar:
    bar = ax.figure.colorbar(image, ax=ax, pad=0.02, fraction=0.04)
    bar.set_label(label, fontsize=FONT)
    bar.ax.tick_params(labelsize=FONT - 1)
    bar.ax.spines[:].set_visible(False)
    return bar
