"""The arithmetic of each preparation step, and the record from which it can be taken again."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from cpxr.align import positions_of
from cpxr.checks import Names
from cpxr.errors import InputError, listing
from cpxr.numerics import interpolate_over
from cpxr.panel import Axes, labelled, vector_panel
from cpxr.storable import recorded_steps, storable_name
from cpxr.timeline import count_until, position_after

FRED_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 2}  # times lost by each code
_MOST_RECORDED = 20_000  # series whose estimates are written into the record


@dataclass(frozen=True)
class Raw:
    """A panel on its way through the steps, with the caller's own labels."""

    array: xr.DataArray
    time: str
    axes: Axes

    @classmethod
    def of(cls, data: Any, time: str) -> "Raw":
        array, time = labelled(data, time)
        others = [str(dim) for dim in array.dims if dim != time]
        return cls(array.astype(float), time, vector_panel(array, time, others).axes)

    @property
    def others(self) -> list[str]:
        return [str(dim) for dim in self.array.dims if dim != self.time]

    @property
    def names(self) -> Names:
        return self.axes.names

    def labels(self, dim: str) -> np.ndarray:
        return self.axes.labels[storable_name(dim)].values.astype(str)

    def sample(self, training: Any) -> tuple[xr.DataArray, str]:
        """The stretch that a step may learn from, and its last time."""
        count = self.axes.times.size if training is None else count_until(self.axes.times, training)
        return self.array.isel({self.time: slice(count)}), self.names.time(count - 1)

    def refuse(self, series: xr.DataArray, fault: str, remedy: str) -> None:
        if series.any():
            raise InputError(
                f"The series {self.names.where(series.transpose(*self.others).values)} "
                f"{fault}. {remedy}."
            )

    def take(self, step: str, text: str, **parameters: Any) -> xr.DataArray:
        record = {"step": step, "text": text} | {
            key: self._written(value) for key, value in parameters.items()
        }
        return self._recorded(STEPS[step](self, **parameters), record)

    def retake(self, record: dict[str, Any]) -> xr.DataArray:
        parameters = {
            key: self._read(value) for key, value in record.items() if key not in ("step", "text")
        }
        return self._recorded(STEPS[record["step"]](self, **parameters), record)

    def _recorded(self, array: xr.DataArray, record: dict[str, Any]) -> xr.DataArray:
        steps = [*recorded_steps(self.array.attrs), record]
        array = array.transpose(*self.array.dims).rename(self.array.name)
        array.attrs = {key: value for key, value in self.array.attrs.items() if key != "units"}
        return array.assign_attrs(prepare_steps=json.dumps(steps))

    def _written(self, value: Any) -> Any:
        if not isinstance(value, xr.DataArray):
            return value
        if value.chunks is not None or value.size > _MOST_RECORDED:
            return {"labels": None}
        numbers = value.transpose(*self.others).values.ravel().tolist()
        return {
            "labels": {dim: self.labels(dim).tolist() for dim in self.others},
            "values": [number if np.isfinite(number) else None for number in numbers],
        }

    def _read(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        labels = value["labels"]
        if labels is None:
            raise InputError(
                f"A step was fitted on lazy data or on over {_MOST_RECORDED} series, so its "
                "estimates were not recorded. Prepare the new data yourself."
            )
        if set(labels) != set(self.others):
            raise InputError(
                f"The steps were fitted along {listing(labels)}, but the new data have "
                f"{listing(self.others)}. Rename or reshape them to match."
            )
        table = np.array(value["values"], float).reshape([len(known) for known in labels.values()])
        places = {
            dim: np.argsort(positions_of(np.array(known), self.labels(dim), dim, "The new data"))
            for dim, known in labels.items()
        }
        return xr.DataArray(table, dims=list(labels)).isel(places)

    def shifted(self, array: xr.DataArray, lag: int) -> xr.DataArray:
        return array.shift({self.time: lag})

    def after(self, array: xr.DataArray, lost: int) -> xr.DataArray:
        if array.sizes[self.time] <= lost:
            raise InputError(
                f"This step uses up {lost} observation{'s' * (lost > 1)}, which is all there is. "
                "Include earlier times."
            )
        return array.isel({self.time: slice(lost, None)})

    def positive(self, used: Any = True) -> xr.DataArray:
        """The data, for a logarithm or a ratio. Lazy data get NaN where eager ones are refused."""
        if self.array.chunks is None:
            self.refuse(
                ((self.array <= 0) & used).any(self.time),
                "have zero or negative values, so they have no logarithm or growth rate",
                "Take plain differences with cpxr.prepare.difference, or leave them out",
            )
        return self.array.where(self.array > 0)


def _difference(raw: Raw, lag: int, scale: float) -> xr.DataArray:
    return raw.after(scale * (raw.array - raw.shifted(raw.array, lag)), lag)


def _log_difference(raw: Raw, lag: int, scale: float) -> xr.DataArray:
    logs: Any = np.log(raw.positive())
    return raw.after(scale * (logs - raw.shifted(logs, lag)), lag)


def _growth_rate(raw: Raw, lag: int, scale: float) -> xr.DataArray:
    levels = raw.positive()
    return raw.after(scale * (levels / raw.shifted(levels, lag) - 1), lag)


def _fred_transform(raw: Raw, table: xr.DataArray) -> xr.DataArray:
    logged = table.isin([4, 5, 6])
    values = raw.array.where(~logged, np.log(raw.positive(logged)))
    # Code 7 is meant for series that can be negative, such as non-borrowed reserves.
    values = values.where(table != 7, raw.array / raw.shifted(raw.array, 1) - 1)
    for differenced in ([2, 3, 5, 6, 7], [3, 6]):
        values = values.where(~table.isin(differenced), values - raw.shifted(values, 1))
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


def _drop_sparse(raw: Raw, dim: str, labels: list[str], fitted_until: str) -> xr.DataArray:
    return (
        raw.array.isel({dim: ~np.isin(raw.labels(dim), labels)}) if dim in raw.others else raw.array
    )


def _replace_outliers(
    raw: Raw, center: xr.DataArray, reach: xr.DataArray, fitted_until: str
) -> xr.DataArray:
    return raw.array.where(~(abs(raw.array - center) > reach), center)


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
