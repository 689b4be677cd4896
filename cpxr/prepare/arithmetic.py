"""What each step does to the numbers, given what it has estimated."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from cpxr.labels.stacking import stacked
from cpxr.labels.time_axis import position_after
from cpxr.numerics.arrays import interpolate_over
from cpxr.prepare.raw import Raw, choose

FRED_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 2}  # times lost by each code


def _difference(raw: Raw, lag: int, scale: float) -> xr.DataArray:
    return raw.after(scale * (raw.array - raw.shifted(raw.array, lag)), lag)


def _log_difference(raw: Raw, lag: int, scale: float) -> xr.DataArray:
    logs: Any = np.log(raw.positive(allow_zero=True))
    return raw.after(scale * (logs - raw.shifted(logs, lag)), lag)


def _growth_rate(raw: Raw, lag: int, scale: float) -> xr.DataArray:
    levels = raw.positive(allow_zero=True)
    return raw.after(scale * (levels / raw.shifted(levels, lag) - 1), lag)


def _fred_transform(raw: Raw, table: xr.DataArray) -> xr.DataArray:
    logged = table.isin([4, 5, 6])
    values = choose(logged, np.log(raw.positive(logged)), raw.array)
    # Code 7 is meant for series that can be negative, such as non-borrowed reserves.
    values = values.where(table != 7, raw.array / raw.shifted(raw.array, 1) - 1)
    for differenced in ([2, 3, 5, 6, 7], [3, 6]):
        values = choose(table.isin(differenced), values - raw.shifted(values, 1), values)
    lost = max(FRED_DIFFERENCES[int(code)] for code in np.unique(table))
    return raw.after(values, lost).drop_vars("transform_code", errors="ignore")


def _standardize(
    raw: Raw, center: xr.DataArray, spread: xr.DataArray, fitted_until: str
) -> xr.DataArray:
    return (raw.array - center) / spread


def _fill(values: np.ndarray, known: int) -> np.ndarray:
    """Time is the last axis. Only the first ``known`` times may be filled from later ones."""
    table = values.reshape(-1, values.shape[-1]).T.copy()
    table[:known] = interpolate_over(table[:known], np.isnan(table[:known]))
    latest = np.maximum.accumulate(np.where(np.isnan(table), 0, np.arange(len(table))[:, None]))
    return np.take_along_axis(table, latest, axis=0).T.reshape(values.shape)


def _interpolate(raw: Raw, fitted_until: str) -> xr.DataArray:
    filled: xr.DataArray = xr.apply_ufunc(
        _fill,
        raw.array.chunk({raw.time: -1}) if raw.array.chunks else raw.array,
        input_core_dims=[[raw.time]],
        output_core_dims=[[raw.time]],
        kwargs={"known": position_after(raw.axes.times, fitted_until)},
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=True,
    )
    return filled


def _drop_sparse(
    raw: Raw, dim: str | list[str], labels: list[str], fitted_until: str
) -> xr.DataArray:
    """A list of dimensions is stacked first, and the labels are those of its cells."""
    if isinstance(dim, list) and set(dim) <= set(raw.others):
        array, name = stacked(raw.array, dim)
        return array.isel({name: ~np.isin(array[name], labels)})
    if isinstance(dim, list) or dim not in raw.others:
        return raw.array
    return raw.array.isel({dim: ~np.isin(raw.labels(dim), labels)})


def _replace_outliers(
    raw: Raw, center: xr.DataArray, reach: xr.DataArray, fitted_until: str
) -> xr.DataArray:
    return choose(np.abs(raw.array - center) > reach, center, raw.array)


STEPS: dict[str, Callable[..., xr.DataArray]] = {
    "difference": _difference,
    "log_difference": _log_difference,
    "growth_rate": _growth_rate,
    "fred_transform": _fred_transform,
    "standardize": _standardize,
    "interpolate": _interpolate,
    "drop_sparse": _drop_sparse,
    "replace_outliers": _replace_outliers,
}
