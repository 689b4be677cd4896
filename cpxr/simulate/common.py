"""What the designs share: random streams, noise, and labelling the draws."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from cpxr import checks

Draw = Mapping[str, tuple[tuple[str, ...], Any]]


class Simulation(NamedTuple):
    """A simulated panel, and a Dataset of what generated it.

    ``truth["break_index"]`` is the first observation of the new regime, or -1.
    """

    data: xr.DataArray
    truth: xr.Dataset


def replicate(
    draw: Callable[[np.random.Generator], Draw], seed: int, replications: int | None
) -> Simulation:
    """Label one draw, or several along ``replication``; the first is the same either way."""
    checks.check_count("seed", seed, 0)
    if replications is not None:
        checks.check_count("replications", replications, 1, other="None")
    draws = [draw(np.random.default_rng([seed, 1 + number])) for number in range(replications or 1)]
    everything = xr.Dataset(
        {
            name: (("replication", *dims), np.stack([one[name][1] for one in draws]))
            for name, (dims, _) in draws[0].items()
        }
    )
    if replications is None:
        everything = everything.isel(replication=0)
    coords: dict[Any, Any] = {}
    for dim, size in everything["data"].sizes.items():
        counted = dim in ("time", "replication")
        coords[dim] = np.arange(size) if counted else [f"{str(dim)[0]}{i + 1}" for i in range(size)]
    everything = everything.assign_coords(coords)
    return Simulation(everything["data"], everything.drop_vars("data"))


def check_noise(df: float | None, **correlations: float) -> None:
    if df is not None:
        checks.check_range("df", df, 2.1, math.inf)
    for name, value in correlations.items():
        checks.check_range(name, value, -0.999, 0.999)
