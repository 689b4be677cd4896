"""Fold the series of a wide table into rows and columns."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.errors import InputError, listing
from cpxr.read.layouts.long import dimension_names, scatter
from cpxr.read.layouts.time_cells import Times
from cpxr.read.request import Request, counted
from cpxr.read.tables.cells import Positions, labels_of, text_cells
from cpxr.remedies import given, option

Axis = tuple[Positions, Times]


def reshape(panel: xr.DataArray, request: Request) -> xr.DataArray:
    if panel.ndim != 2:
        raise InputError(
            "shape and pattern fold one dimension of series in two, but the file already gives "
            f"{listing(panel.dims)}. Leave them out."
        )
    series = [str(label) for label in panel[panel.dims[1]].to_numpy()]
    wanted = [request.row or "", request.column or ""]
    if request.pattern is None:
        rows, columns = _by_shape(series, request)
    else:
        pattern = _compiled(request.pattern)
        groups = {number: name for name, number in pattern.groupindex.items()}
        wanted = [groups.get(n, name) for n, name in enumerate(wanted, 1)]
        rows, columns = _by_pattern(series, pattern, request)
    row, column = dimension_names(wanted)
    times = panel["time"].to_numpy()
    axes = {"time": (np.arange(len(times))[:, None], times), row: rows, column: columns}
    folded = scatter(panel.to_numpy(), axes, "Check the pattern.")
    if "transform_code" in panel.coords:
        codes = np.ones(folded.shape[1:], dtype=np.int64)
        codes[rows[0], columns[0]] = panel["transform_code"]
        folded.coords["transform_code"] = (row, column), codes
    return folded.assign_attrs(panel.attrs)


def _by_shape(series: list[str], request: Request) -> tuple[Axis, Axis]:
    height, width = request.shape
    if height * width != len(series):
        raise InputError(
            f"{given('shape', (height, width))} needs {height * width} series, but there are "
            f"{len(series)}: {listing(series)}. Change the shape, or keep some with "
            f"{option('select')}."
        )
    request.note(
        f"Filled the {height} x {width} matrix row by row, so that row 1 runs from "
        f"{series[0]!r} to {series[width - 1]!r}."
    )
    rows, columns = np.divmod(np.arange(len(series)), width)
    return (rows, np.arange(height) + 1), (columns, np.arange(width) + 1)


def _compiled(text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text)
    except re.error as error:
        raise InputError(
            f"{given('pattern', text)} is not a regular expression: {error}."
        ) from None
    if pattern.groups != 2:
        raise InputError(
            f"{given('pattern', text)} needs two groups, for the row and the column, as in "
            "'(.+)_(.+)'."
        )
    return pattern


def _by_pattern(series: list[str], pattern: re.Pattern[str], request: Request) -> tuple[Axis, Axis]:
    found = [pattern.fullmatch(name) or pattern.search(name) for name in series]
    pairs = [match.groups() for match in found if match and all(match.groups())]
    if len(pairs) < len(series):
        odd = [name for name, m in zip(series, found, strict=True) if not (m and all(m.groups()))]
        raise InputError(
            f"{given('pattern', pattern.pattern)} does not fit {listing(odd)}. Change it, keep "
            f"only the series that fit with {option('select')}, or fold by position with "
            f"{option('shape')}."
        )
    rows, columns = (labels_of(text_cells(part)) for part in zip(*pairs, strict=True))
    twins = pd.Index(rows[0] * len(columns[1]) + columns[0]).duplicated(keep=False)
    if twins.any():
        raise InputError(
            f"{given('pattern', pattern.pattern)} gives {listing(np.array(series)[twins])} the "
            "same row and column. Let its groups take more of each name."
        )
    if absent := len(rows[1]) * len(columns[1]) - len(series):
        request.note(f"No series fills {counted(absent, 'cell')} of the matrix, left missing.")
    return rows, columns
