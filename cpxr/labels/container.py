"""What the caller holds the data in: how it becomes an array, and how a remedy reads for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.checks import MOST_ADVISED
from cpxr.errors import InputError, listing

REVERSED = "The file has the newest time first; the order was reversed."


@dataclass(frozen=True)
class Container:
    """``calls`` drop entries along each dimension of the series; a file needs none.

    Each is the text before the list, what names each entry in it, and the text after.
    """

    calls: tuple[tuple[str, Sequence[Any], str], ...] = ()
    matrix: bool = False

    @classmethod
    def of(cls, data: Any, array: xr.DataArray, cross: list[str], matrix: bool) -> "Container":
        """``array`` is ``data`` with dimensions, of which ``cross`` hold the series."""
        if is_read(data):
            return cls((), matrix)
        calls: list[tuple[str, Sequence[Any], str]] = []
        for dim in cross:
            entries = range(array.sizes[dim])
            if isinstance(data, pd.DataFrame):
                level = f", level={array.get_axis_num(dim) - 1}" * (array.ndim > 2)
                calls.append(("data.drop(columns=", array[dim].values.tolist(), f"{level})"))
            elif isinstance(data, xr.Dataset) and dim not in data.dims:
                calls.append(("data.drop_vars(", array[dim].values.tolist(), ")"))
            elif isinstance(data, xr.DataArray | xr.Dataset):
                calls.append((f"data.drop_isel({{{dim!r}: ", entries, "})"))
            else:
                calls.append(("np.delete(data, ", entries, f", axis={array.get_axis_num(dim)})"))
        return cls(tuple(calls), matrix)

    def dropping(self, axis: int, places: np.ndarray) -> str:
        before, entries, after = self.calls[axis]
        shown = [entries[at] for at in places] if len(places) <= MOST_ADVISED else "[...]"
        return f"{before}{shown}{after}"


def is_read(data: Any) -> bool:
    """Whether the data come from ``read_panel``, whose keywords are then a remedy."""
    return isinstance(data, xr.DataArray) and "read_notes" in data.attrs


def is_table(data: Any) -> bool:
    # xarray's objects have Arrow's interface too, but know their dimensions already.
    streams = hasattr(data, "__arrow_c_stream__") and not isinstance(
        data, xr.DataArray | xr.Dataset
    )
    return streams or isinstance(data, pd.Series | pd.DataFrame)


def as_frame(data: Any) -> pd.DataFrame | None:
    """A table of pandas, or of any library with Arrow's stream interface; None for other data."""
    if isinstance(data, pd.Series):
        return data.to_frame("series" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        return data
    if not is_table(data):
        return None
    import pyarrow as pa

    try:
        stream = pa.chunked_array(data)
        if not pa.types.is_struct(stream.type):
            return pd.DataFrame({getattr(data, "name", "") or "series": stream.to_pandas()})
        # A pyarrow table keeps the index of the pandas frame that it was made from.
        table = data if isinstance(data, pa.Table) else pa.Table.from_struct_array(stream)
        return from_arrow(table)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"The {type(data).__name__} gives no table through Arrow ({error}). Keep only its "
            "columns of dates, labels and numbers."
        ) from error


def from_arrow(table: Any) -> pd.DataFrame:
    import pyarrow as pa

    # polars numbers its categories without a sign, which older releases of pyarrow cannot convert.
    for n, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and pa.types.is_unsigned_integer(
            field.type.index_type
        ):
            kind = pa.dictionary(pa.int64(), field.type.value_type)
            table = table.set_column(n, field.name, table.column(n).cast(kind))
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    return frame


def from_dataset(data: xr.Dataset, time: str) -> xr.DataArray:
    if not data.data_vars:
        raise InputError("The Dataset has no variables. Pass one that holds the series.")
    usual = max((set(variable.dims) for variable in data.data_vars.values()), key=len)
    odd = [
        n for n, v in data.data_vars.items() if set(v.dims) != usual or v.dtype.kind not in "biuf"
    ]
    if odd:
        raise InputError(
            f"The variables {listing(odd)} are not numeric series with the same dimensions as "
            "the others. Drop them with data.drop_vars, or pass one variable as data[name]."
        )
    if len(data.data_vars) == 1 and usual != {time}:
        return next(iter(data.data_vars.values()))
    name = "variable" if "series" in data.dims else "series"
    return data.to_dataarray(name).transpose(..., name)


def from_pandas(data: Any, time: str, matrix: bool) -> tuple[xr.DataArray, str]:
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    if time in list(data.columns):
        data = data.set_index(time)
    time = str(data.index.name) if time == "time" and data.index.name is not None else time
    series = str(data.columns.name or "series")
    series = "variable" if series == time else series
    columns = data.columns
    if isinstance(columns, pd.MultiIndex) and matrix:
        defaults = ("row", "column", *(f"level_{n}" for n in range(2, columns.nlevels)))
        levels = [
            str(name or default) for name, default in zip(columns.names, defaults, strict=False)
        ]
        series_coords: Any = xr.Coordinates.from_pandas_multiindex(
            columns.set_names(levels), series
        )
    else:
        series_coords = {
            series: pd.Index(columns.to_flat_index(), name=series, tupleize_cols=False)
        }
    array = xr.DataArray(
        data.to_numpy(dtype=float, na_value=np.nan),
        dims=(time, series),
        coords={time: data.index.to_flat_index().rename(time)},
        attrs=data.attrs,
    ).assign_coords(series_coords)
    return (array.unstack(series) if isinstance(columns, pd.MultiIndex) and matrix else array), time


def from_array(data: Any, time: str) -> xr.DataArray:
    try:
        masked = isinstance(data, np.ma.MaskedArray)
        values = data.astype(float).filled(np.nan) if masked else np.asarray(data)
    except ValueError as error:
        raise InputError("The rows differ in length. Give every time the same series.") from error
    others = {1: (), 2: ("series",), 3: ("row", "column")}.get(values.ndim)
    if others is None:
        raise InputError(
            f"An unlabelled array must have 1 to 3 dimensions with time first; this has "
            f"{values.ndim}. Name them with xarray.DataArray(values, dims=...)."
        )
    return xr.DataArray(values, dims=(time, *others))
