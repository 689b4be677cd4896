"""Copies of a real panel that have its tails and its short-run dependence, and no break."""

import math
from typing import Any

import numpy as np
import xarray as xr

from cpxr import checks
from cpxr.errors import InputError
from cpxr.panel import ROLE, PanelLike, labelled


@checks.plain_settings
def resample(
    data: PanelLike,
    length: int | None = None,
    block: float = 12,
    replications: int | None = None,
    seed: int = 0,
    *,
    time: str = "time",
) -> xr.DataArray:
    """Draw from stationary data by the stationary bootstrap of Politis and Romano (1994).

    Run a method on the copies to see how often it raises a false alarm on data like yours.
    Whole times are drawn, so the series keep their correlations; a seasonal pattern is lost.
    A trend would turn into steps, so draw from the ``residuals`` of ``find_breaks`` instead.

    Parameters
    ----------
    length
        The number of times in a copy; by default that of the data.
    block
        The mean length of the stretches that are drawn. Longer ones keep more dependence, and
        more of any real regimes. 1 shuffles single times.
    replications
        A count gives that many copies along ``replication``, which every method takes for a batch.
        The first copy is the same either way.

    Returns
    -------
    xarray.DataArray
        With the labels of the data, but for times, which count from 0 along ``time``.
    """
    array, found = labelled(data, time)
    if found != time:  # a method could not guess the time of a batch, as it can of a table
        array = array.drop_vars(time, errors="ignore").rename({found: time})
    if time not in array.dims or not array.sizes[time] or "replication" in array.dims:
        raise InputError(
            f"The data need some times along {time!r}, and no dimension 'replication'. Say which "
            "is time with time=, or rename that dimension."
        )
    n = array.sizes[time]
    length = n if length is None else length
    checks.check_count("length", length, 1, other="None")
    checks.check_range("block", block, 1, math.inf)
    checks.check_count("seed", seed, 0)
    if replications is not None:
        checks.check_count("replications", replications, 1, other="None")
    streams = (np.random.default_rng([seed, 1 + number]) for number in range(replications or 1))
    rows = np.array([_positions(rng, n, length, block) for rng in streams])
    timeless = array.drop_vars([name for name, coord in array.coords.items() if time in coord.dims])
    copies = timeless.isel({time: xr.Variable(("replication", time), rows)})
    numbers = xr.Variable("replication", np.arange(len(rows)), {ROLE: "batch"})
    coords: dict[Any, Any] = {time: np.arange(length), "replication": numbers}
    # The record of the preparation speaks of times that the copies do not have.
    copies = copies.assign_coords(coords).transpose("replication", ...).drop_attrs(deep=False)
    return copies.isel(replication=0, drop=True) if replications is None else copies


def _positions(rng: np.random.Generator, n: int, length: int, block: float) -> np.ndarray:
    """Each time follows the one before in the data, round the end, or starts afresh at random."""
    steps = np.arange(length)
    opened = np.maximum.accumulate(np.where(rng.random(length) < 1 / block, steps, 0))
    return np.asarray((rng.integers(n, size=length)[opened] + steps - opened) % n)
