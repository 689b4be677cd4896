"""Stretches that were filled in by straight lines. They are no observations, and no regime."""

import numpy as np
from scipy import ndimage

from cpxr import checks
from cpxr.breaks import tuning

_ROUNDING = 1e-6  # of the values; single precision loses less


def without_filled(table: np.ndarray, names: checks.Names) -> tuple[np.ndarray, list[str]]:
    """The (time, series) table with such stretches missing, and a warning of them."""
    rounding = _ROUNDING * np.abs(table[1:-1])
    straight = np.abs(np.diff(table, 2, axis=0)) <= rounding
    if not straight.any():
        return table, []
    marks = np.zeros(table.shape, bool)
    # Where straight lines are the rule, they are how the series moves.
    few = straight.sum(axis=0) < (~np.isnan(table)).sum(axis=0) / 2
    for at in np.flatnonzero(few & (straight.sum(axis=0) >= tuning.SHORTEST)):
        marks[1:-1, at] = _lines(table[:, at], straight[:, at])
    if not marks.any():
        return table, []
    first = names.time(int(np.argmax(marks.any(axis=1))))
    who = names.subject(np.asarray(marks.any(axis=0)), "has", "have")
    return np.where(marks, np.nan, table), [
        f"{who} {marks.sum()} values on exact straight lines, first at {first}, as if gaps were "
        "filled in. They were treated as missing."
    ]


def _lines(series: np.ndarray, straight: np.ndarray) -> np.ndarray:
    steps, marks = np.abs(np.diff(series)), np.zeros(len(straight), bool)
    usual = steps[~np.append(straight, False) & ~np.append(False, straight)]
    for (run,) in ndimage.find_objects(ndimage.label(straight)[0]):
        if run.stop - run.start >= tuning.SHORTEST and run.start and run.stop < len(straight):
            step, rounding = steps[run.start], 2 * _ROUNDING * np.abs(series[run]).max()
            # A peg is a regime, and counts fall into line by chance, with one of their usual steps.
            marks[run] = step > rounding and not (np.abs(usual - step) <= rounding).any()
    return marks
