"""What the plots share: colours, literal text, sizes and headings."""

import textwrap

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from cpxr.report import words

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY = "#56B4E9"
COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", SKY, "#000000")
INK, GREY, SHADE = "#222222", "#8C8C8C", "#EBEBEB"
FONT = 9
MOST_POINTS = 5000  # beyond which a vector file holds the lines as an image
BAND = 2  # standard deviations
_TITLE_LETTER = 0.082  # inches
_NARROW = 5  # inches of a figure, below which long names would leave no room to draw in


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
    if is_narrow(ax):
        title = textwrap.fill(title, int(inches(ax)[0] / _TITLE_LETTER), break_on_hyphens=False)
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


def shade_band(ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, named: bool) -> None:
    label, heavy = f"± {BAND} standard deviations" * named, len(x) > MOST_POINTS
    ax.fill_between(x, low, high, color=BLUE, alpha=0.13, lw=0, label=label, rasterized=heavy)
