"""Rewrite labels and attributes so that NetCDF holds them and R's ncdf4 reads them quietly."""

import json
import re
import unicodedata
import zlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.errors import InputError, listing
from cpxr.remedies import example

_LONGEST_NAME = 255  # bytes
_INT32 = np.iinfo(np.int32)
_TIME_UNITS = {"D": "days", "s": "seconds", "ms": "milliseconds", "us": "microseconds"}
# xarray gives these a meaning when it writes or reads, so a stray one would alter the labels.
_RESERVED = {"bounds", "coordinates", "dtype", "scale_factor", "add_offset", "missing_value"}


def storable_name(name: Hashable) -> str:
    """NetCDF names are short, in composed Unicode, and without a slash or a leading symbol."""
    text = re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]", "_", str(name)).strip()
    text = unicodedata.normalize("NFC", text)
    text = text if re.match(r"\w", text) else unicodedata.normalize("NFC", f"x{text}")
    if len(encoded := text.encode()) <= _LONGEST_NAME:
        return text
    mark = f"_{zlib.crc32(encoded):08x}"  # keeps apart names that start alike
    return encoded[: _LONGEST_NAME - len(mark)].decode(errors="ignore") + mark


def with_storable_dims(array: xr.DataArray) -> xr.DataArray:
    renames = {dim: storable_name(dim) for dim in array.dims if storable_name(dim) != dim}
    names = [renames.get(name, name) for name in {*array.dims, *array.coords}]
    if clashes := [dim for dim, name in renames.items() if names.count(name) > 1]:
        raise InputError(
            f"In NetCDF the dimension {listing(clashes)} would have the name of another dimension "
            f"or coordinate. Rename one of them{example('data.rename')}."
        )
    return array.rename(renames) if renames else array


def recorded_steps(attrs: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """The preparation steps that a panel or a result carries, oldest first."""
    return list(json.loads(attrs.get("prepare_steps") or "[]"))


def storable_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        storable_name(key): _storable_value(value)
        for key, value in attrs.items()
        if not str(key).startswith("_")
    }


def _storable_value(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace("\x00", "").encode("utf-8", "replace").decode()
    if value is None:
        return "none"
    if isinstance(value, bool | int | float | np.number | np.bool_ | list | tuple | np.ndarray):
        try:
            array = np.asarray(value)
        except ValueError:
            return str(value)
        if array.ndim <= 1 and array.size:
            if array.dtype.kind == "f":
                return array.astype(float)[()]
            if array.dtype.kind in "biu" and _fits_int32(array):
                return array.astype(np.int32)[()]  # ncdf4 warns about 64-bit attributes
    return str(value)


def _fits_int32(values: np.ndarray) -> bool:
    return not values.size or bool(_INT32.min < values.min() and values.max() <= _INT32.max)


def is_cftime(values: np.ndarray) -> bool:
    return values.dtype == object and values.size > 0 and hasattr(values.flat[0], "calendar")


def storable_coords(data: xr.DataArray | xr.Dataset) -> dict[str, xr.Variable]:
    """The coordinates of ``data`` in plain types, with positions where a dimension has none."""
    coords = {str(dim): xr.Variable(dim, np.arange(size)) for dim, size in data.sizes.items()}
    for name, coord in data.coords.items():
        # NetCDF lists the other coordinates in one attribute, with spaces between them.
        key = storable_name(name) if name in data.dims else re.sub(r"\s", "_", storable_name(name))
        if name not in data.dims and key in data.dims:
            continue
        coords[key] = _storable_labels(coord.variable)
    return coords


def _storable_labels(variable: xr.Variable) -> xr.Variable:
    attrs = {k: v for k, v in storable_attrs(variable.attrs).items() if k not in _RESERVED}
    zoned = isinstance(variable.dtype, pd.DatetimeTZDtype)
    values = np.asarray(variable.data, dtype=object) if zoned else variable.values
    if (values.dtype == object or not isinstance(variable.dtype, np.dtype)) and not is_cftime(
        values
    ):
        index = pd.Index(values.ravel().tolist(), tupleize_cols=False)
        values = _plain_values(index, attrs).reshape(variable.shape)
    elif values.dtype.kind == "T":
        values = np.array(values.tolist(), dtype=str)
    elif values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    elif values.dtype.kind in "cV":
        values = values.astype(str)
    elif values.dtype == np.float16:
        values = values.astype(float)
    if is_cftime(values):  # the standard calendar would otherwise come back as NumPy dates
        attrs["calendar_dates"] = "cftime"
    if values.dtype.kind in "MmO" or " since " in str(attrs.get("units")):
        for key in ("units", "calendar"):
            if key in attrs:
                attrs[f"original_{key}"] = attrs.pop(key)
    return xr.Variable(variable.dims, values, attrs, encoding=label_encoding(values))


def _plain_values(index: pd.Index, attrs: dict[str, Any]) -> np.ndarray:
    if index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.PeriodIndex):
        attrs["period"] = index.freqstr
        return index.to_timestamp().to_numpy()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        attrs["time_zone"] = str(index.tz)
        return index.tz_convert("UTC").tz_localize(None).to_numpy()
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufMm":
        return index.to_numpy()
    return np.array(
        [
            " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)
            for label in index
        ],
        dtype=str,
    )


def label_encoding(values: np.ndarray) -> dict[str, Any]:
    """How to write these labels: exactly, and without 64-bit integers where that is possible."""
    if values.dtype.kind in "iu" and _fits_int32(values):
        return {"dtype": "int32"}
    if values.dtype.kind not in "Mm":
        return {}
    known = values[~np.isnat(values)]
    if not known.size:
        return {}
    is_date = values.dtype.kind == "M"
    origin = known.min().astype("datetime64[D]") if is_date else np.timedelta64(0, "s")
    for code, unit in _TIME_UNITS.items():
        whole, rest = np.divmod(known - origin, np.timedelta64(1, code))  # type: ignore[call-overload]
        if not rest.any() and np.abs(whole).max() < 2**53:
            return {"dtype": "float64", "units": f"{unit} since {origin}" if is_date else unit}
    return {}
