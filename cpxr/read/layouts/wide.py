"""The panel of a wide table: one row for each time, one column for each series."""

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.errors import InputError, listing
from cpxr.read.layouts.echoes import without_echoes
from cpxr.read.layouts.long import dimension_names, numbered_twins, scatter
from cpxr.read.layouts.time_cells import Times
from cpxr.read.request import Request
from cpxr.read.tables.table import Column, Table


def read_wide(table: Table, times: Times, columns: list[Column], request: Request) -> xr.DataArray:
    columns, values = without_echoes(times, [], columns, table.numbers(columns, request), request)
    if not table.has_header:
        request.note("Found no header, so the series are numbered from 0.")
        return xr.DataArray(values, {"time": times, "series": np.arange(len(columns))})
    labels = [column.name or f"column {table.columns.index(column) + 1}" for column in columns]
    apart = numbered_twins(labels, request)
    if table.level_names and apart == labels and all(c.levels and all(c.levels) for c in columns):
        levels = np.array([column.levels for column in columns], dtype=object).T
        axes = {"time": (np.arange(len(times))[:, None], times)}
        for name, level in zip(dimension_names(table.level_names), levels, strict=True):
            codes, found = pd.factorize(level)
            axes[name] = codes[None], found.astype(str)
        return scatter(values, axes, "Keep only the columns that you need.")
    panel = xr.DataArray(values, {"time": times, "series": np.array(apart)})
    transforms = [column.transform_code for column in columns]
    if any(code is not None for code in transforms):
        if lacking := [name for name, code in zip(labels, transforms, strict=True) if code is None]:
            raise InputError(
                f"The row of transformation codes has none for {listing(lacking)}. "
                "Fill it in; 1 leaves a series as it is."
            )
        panel.coords["transform_code"] = "series", np.array(transforms, dtype=np.int64)
    return panel
