"""A panel on its way through the preparation steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from cpxr.checks import Names
from cpxr.errors import InputError
from cpxr.labels.storable import storable_name
from cpxr.labels.time_axis import count_until
from cpxr.panel import Axes, labelled, laid_out, vector_panel
from cpxr.remedies import function

MOST_RECORDED = 20_000  # series whose labels and estimates are written into the record


@dataclass(frozen=True)
class Raw:
    """The data with the caller's own labels, and their checked axes."""

    array: xr.DataArray
    time: str
    axes: Axes

    @classmethod
    def of(cls, data: Any, time: str) -> "Raw":
        data, time = laid_out(data, time)
        array, found = labelled(data, time)
        others = [str(dim) for dim in array.dims if dim != found]
        return cls(array.astype(float), found, vector_panel(data, time, others).axes)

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

    def over_time(self, reduce: Callable[..., Any], array: Any, **options: Any) -> xr.DataArray:
        """NumPy's reduction of each series.

        Those of xarray, and its ``~`` and ``abs``, swap the warning filters of the whole process
        for a moment, and two threads that do so at once leave one behind.
        """
        reduced: xr.DataArray = xr.apply_ufunc(
            reduce,
            array,
            input_core_dims=[[self.time]],
            kwargs={"axis": -1, **options},
            dask="allowed",
            keep_attrs=False,
        )
        return reduced

    def counts(self, array: xr.DataArray) -> xr.DataArray:
        return self.over_time(np.sum, array.notnull())

    def marked(self, series: xr.DataArray) -> np.ndarray:
        """A mask over the series, in the order of their names."""
        return series.transpose(*self.others).values

    def refuse(self, series: xr.DataArray, fault: str, otherwise: str = "") -> None:
        if series.values.any():
            mask = self.marked(series)
            as_matrix = replace(self.axes, container=replace(self.axes.container, matrix=True))
            cells, lines = (axes.names.exclusion(mask) for axes in (self.axes, as_matrix))
            raise InputError(
                f"The series {self.names.where(mask)} {fault}. Leave them out, as with "
                f"{cells}{f' or, for a matrix method, {lines}' * (lines != cells)}{otherwise}."
            )

    def shifted(self, array: xr.DataArray, lag: int) -> xr.DataArray:
        return array.shift({self.time: lag})

    def after(self, array: xr.DataArray, lost: int) -> xr.DataArray:
        if array.sizes[self.time] <= lost:
            raise InputError(
                f"This step uses up {lost} observation{'s' * (lost > 1)}, which is all there is. "
                "Include earlier times."
            )
        return array.isel({self.time: slice(lost, None)})

    def positive(self, used: Any = True, allow_zero: bool = False) -> xr.DataArray:
        """The data, for a logarithm or a ratio. Lazy data get NaN where eager ones are refused."""
        if self.array.chunks is None:
            self.refuse(
                self.over_time(np.any, (self.array < 0 if allow_zero else self.array <= 0) & used),
                "have zero or negative values, so they have no logarithm or growth rate",
                f", or take plain differences with {function('cpxr.prepare.difference')}",
            )
        return self.array.where(self.array > 0)


def choose(condition: Any, chosen: Any, otherwise: Any) -> xr.DataArray:
    """``xr.where``, which would swap the warning filters as a reduction does."""
    options: dict[str, Any] = {"dask": "allowed", "keep_attrs": "drop_conflicts"}
    mixed: xr.DataArray = xr.apply_ufunc(np.where, condition, chosen, otherwise, **options)
    return mixed
