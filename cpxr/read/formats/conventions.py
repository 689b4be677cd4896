"""What the CF and NetCDF conventions declare and xarray does not apply: valid values, loose units.

The rules are those of CF 2.5.1 and 4.4, and of the NetCDF User Guide's attribute conventions.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.labels.dates import month_starts
from cpxr.read.request import Request, counted

_TIME_UNITS = re.compile(r"\s*([a-z]+?)s?\s+(?:since|after|from|ref)\s+(\d.*)", re.I)
_SHORT = {"yr": "year", "mon": "month", "d": "day", "hr": "hour", "h": "hour", "min": "minute"}
_SHORT |= {"sec": "second", "s": "second"}


def decode(dataset: xr.Dataset, request: Request) -> xr.Dataset:
    """Unpack the values and date the times. Only times are read."""
    for variable in dataset.variables.values():
        if variable.dtype == np.int8 and 127 < _declared_range(variable.attrs)[1] < 256:
            variable.attrs["_Unsigned"] = "true"
    dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    for name, variable in list(dataset.variables.items()):
        if found := _TIME_UNITS.fullmatch(str(variable.attrs.get("units", ""))):
            unit = _SHORT.get(found[1].lower(), found[1].lower()) + "s"
            try:
                dataset[name] = _dates(variable, unit, found[2].strip())
            except (ValueError, OverflowError):
                request.note(f"Kept {name!r} as numbers, since {found[0]!r} gives no dates.")
    return dataset


def _dates(counts: xr.Variable, unit: str, origin: str) -> xr.Variable:
    attrs = dict(counts.attrs)
    origin = re.sub(r"^(\d{4})(\d\d)(\d\d)?(?!\d)", lambda m: f"{m[1]}-{m[2]}-{m[3] or 1}", origin)
    if "calendar" in attrs:
        attrs["calendar"] = re.sub(r"^(36\d)$", r"\1_day", str(attrs["calendar"]).strip().lower())
    # Months and years have no fixed length, so CF decoding refuses them.
    if unit == "years" or (unit == "months" and attrs.get("calendar") != "360_day"):
        year, month = (int(part) for part in (*re.split("[ T]", origin)[0].split("-"), "1")[:2])
        steps = counts.to_numpy() * (12.0 if unit == "years" else 1.0)
        if not (np.abs(steps) < 1e9).all() or year > 9999 or not 0 <= month <= 12:
            raise ValueError("a time was never written, or the origin is no date")
        # A year to two decimals misses the start of a month by up to 0.06 of one.
        are_starts = unit == "years" and (np.abs(steps - np.round(steps)) < 0.07).all()
        steps = np.round(steps) if are_starts else np.floor(steps + 1e-6)
        if steps.ndim == 1 and len(np.unique(steps)) < len(np.unique(counts)):
            raise ValueError("the times are finer than months")
        kept = {key: value for key, value in attrs.items() if key not in ("units", "calendar")}
        return xr.Variable(counts.dims, month_starts(12 * year + month - 1 + steps), kept)
    counts = counts.to_base_variable()
    if unit == "weeks":
        counts, unit = 7.0 * counts, "days"
    counts.attrs = attrs | {"units": f"{unit} since {origin}"}
    return xr.decode_cf(xr.Dataset({"dates": counts}), decode_timedelta=False)["dates"].variable


def declares_missing(stored: xr.DataArray) -> bool:
    """Whether the variable says for itself which of its values are none.

    A fill value of NaN says nothing, since xarray adds one unasked.
    """
    codes = (stored.encoding.get(key, np.nan) for key in ("_FillValue", "missing_value"))
    has_code = any(not pd.isna(np.ravel(code)).all() for code in codes)
    return has_code or bool(np.isfinite(_declared_range(stored.attrs)).any())


def mask_invalid(values: xr.DataArray, stored: xr.DataArray, request: Request) -> xr.DataArray:
    """Blank what lies outside the valid range of the variable ``stored``, or was never written."""
    from netCDF4 import default_fillvals

    dtype = np.dtype(stored.encoding.get("dtype", stored.dtype))
    if dtype.kind not in "iuf":
        return values
    faults = {}
    if (bounds := _valid_range(stored, dtype)) is not None:
        faults["outside the valid range"] = (values < bounds[0]) | (values > bounds[1])
    # Bytes have no default, since all their values are needed.
    if stored.encoding.get("_FillValue") is None and dtype.itemsize > 1:
        fill = np.full(2, default_fillvals[dtype.str[1:]], dtype.str[1:])
        low, high = _unpacked(_unsigned(fill, stored), stored, dtype)
        faults["never written"] = (values >= low) & (values <= high)
    for cause, found in faults.items():
        if values.chunks is not None:
            request.note(f"Any values of {stored.name!r} {cause} are read as missing.")
        elif count := int(found.sum()):
            request.note(f"Read {counted(count, 'value')} of {stored.name!r} {cause} as missing.")
        else:
            continue
        values = values.where(~found)
    return values


def _declared_range(attrs: dict[Any, Any]) -> list[Any]:
    both = np.ravel(attrs.get("valid_range", []))
    ends = both if len(both) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    return [
        end if isinstance(end, int | float | np.number) else open_end
        for end, open_end in zip(ends, (-np.inf, np.inf), strict=True)
    ]


def _valid_range(stored: xr.DataArray, dtype: np.dtype[Any]) -> tuple[Any, Any] | None:
    ends = [_unsigned(np.asarray(end), stored) for end in _declared_range(stored.attrs)]
    given = [end for end in ends if np.isfinite(end)]
    if not given:
        return None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return _unpacked(np.array(ends).astype(dtype), stored, dtype)
    if given[0].dtype.kind == "f":
        # A range must have the packed type. Older reanalyses give it unpacked, as floats.
        slack = abs(float(stored.encoding.get("scale_factor", 0))) / 2
        return float(ends[0]) - slack, float(ends[1]) + slack
    return _unpacked(np.array(ends, dtype=float), stored, dtype)


def _unsigned(numbers: np.ndarray, stored: xr.DataArray) -> np.ndarray:
    if numbers.dtype.kind == "i" and str(stored.encoding.get("_Unsigned")).lower() == "true":
        return numbers.astype(f"u{np.dtype(stored.encoding['dtype']).itemsize}")
    return numbers


def _unpacked(ends: np.ndarray, stored: xr.DataArray, dtype: np.dtype[Any]) -> tuple[Any, Any]:
    """An interval of stored numbers in the units of the data, widened against rounding."""
    scale = float(stored.encoding.get("scale_factor", 1))
    offset = float(stored.encoding.get("add_offset", 0))
    low, high = np.sort(ends.astype(float) * scale + offset)
    if dtype.kind != "f":
        return low - abs(scale) / 2, high + abs(scale) / 2
    if (scale, offset) == (1, 0):
        return low, high
    slack = np.finfo(np.float32).eps
    return low - slack * abs(low), high + slack * abs(high)
