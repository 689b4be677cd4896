"""Whether data in memory show their time plainly, or must be read as a file is."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.labels import names
from cpxr.labels.date_forms import read_date
from cpxr.labels.storable import is_cftime


def only_time(data: xr.DataArray | xr.Dataset) -> str:
    """The one dimension of dates, or else the one that is named like them."""
    dims = [dim for dim in data.dims if isinstance(dim, str)]
    dated = [
        dim
        for dim in dims
        if dim in data.indexes
        and (are_dates(data.indexes[dim]) or is_cftime(data.indexes[dim].to_numpy()))
    ]
    found = dated or [
        d for d in dims if any(names.suggests(d, n) for n in (names.DATE, names.YEAR))
    ]
    return found[0] if len(found) == 1 and "time" not in dims else "time"


def are_dates(labels: "pd.Index[Any]") -> bool:
    return isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)


def is_plain(frame: pd.DataFrame, time: str, known: Collection[str]) -> bool:
    """Whether each row is one time and each column a series. Those ``known`` are series."""
    if list(frame.columns).count(time) == 1:
        frame = frame.set_index(time)
    index = frame.index
    if any(kind.kind not in "biuf" for kind in frame.dtypes):
        return False
    if isinstance(index, pd.MultiIndex):
        is_time = (names.suggests(str(name), names.TIME) for name in index.names)
        has_dates = any(map(are_dates, index.levels)) or any(is_time)
        return not (has_dates or index.get_level_values(0).has_duplicates)
    if frame.empty:
        return True
    if index.has_duplicates and 2 * index.nunique() <= len(index):
        return False
    outer = names.outer(range(frame.shape[1]))
    labels = [frame.columns[n] for n in outer]
    is_named = isinstance(index[0], str) and not read_date(index[0])
    if is_named and all(read_date(str(label)) for label in labels):
        return False  # time runs across
    for n, label in zip(outer, labels, strict=True):
        if isinstance(label, str) and label not in known and names.suggests(label, names.TIME):
            values = frame.iloc[:, n]
            rises = values.is_monotonic_increasing and (values.is_unique or not values.mod(1).any())
            if (rises and (len(values) == 1 or values.nunique() > 1)) or _are_periods(values):
                return False
            if _follows_index(values) or _crosses_a_key(values, frame.iloc[:, outer]):
                return False
    return True


def _follows_index(values: "pd.Series[Any]") -> bool:
    index: Any = values.index
    fields = ("quarter", "month", "day", "day_of_year") if are_dates(index) else ()
    return any(np.array_equal(values, getattr(index, field)) for field in fields)


def _crosses_a_key(times: "pd.Series[Any]", frame: pd.DataFrame) -> bool:
    """Whether the times recur, once for each label of another column, as in a long table."""
    if 2 * times.nunique() > len(times) or are_dates(frame.index):
        return False
    # Two series of small counts may never repeat a pair, but they do not fill half of a grid.
    most = 2 * len(times) / max(1, times.nunique())
    return any(
        (labels.nunique() <= most or names.suggests(str(name), names.IDENTIFIER))
        and pd.MultiIndex.from_arrays([times, labels]).is_unique
        for name, labels in frame.items()
    )


def _are_periods(values: "pd.Series[Any]") -> bool:
    numbers = values.dropna().unique()
    dates = (number % 1 == 0 and read_date(f"{number:.0f}") for number in numbers.astype(float))
    return len(numbers) > 0 and all(date and 1700 <= date.year < 2200 for date in dates)
