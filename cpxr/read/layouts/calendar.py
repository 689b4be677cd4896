"""A table with a row for each year and a column for each month, season or quarter."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from cpxr.errors import listing
from cpxr.labels.date_forms import part_of_year, season_month
from cpxr.labels.dates import standard_unit
from cpxr.read.layouts.keys import Key
from cpxr.read.layouts.long import read_long
from cpxr.read.layouts.time_cells import Times
from cpxr.read.layouts.time_column import plain_numbers
from cpxr.read.request import Request
from cpxr.read.tables.codes import mask_codes
from cpxr.read.tables.table import Column, Table
from cpxr.remedies import option

_ONE = {"series": ["value"]}


def calendar_columns(years: Times, columns: list[Column], request: Request) -> dict[Column, int]:
    """The columns for the parts of a year, if the table has them, each with its month from 0."""
    if not _could_be_calendar(years, len(columns), request):
        return {}
    numeric = [column for column in columns if column.is_numeric]
    if len(numeric) in (12, 13) and not any(column.name for column in numeric):
        fits = len(numeric) == 12 or _ends_with_whole_year(numeric)
        return dict(zip(numeric, range(12), strict=False)) if fits else {}
    return _parts_of_year({c: c.name for c in columns if c.is_numeric or c.numbers})


def _could_be_calendar(years: Times, parts: int, request: Request) -> bool:
    is_open = not (request.layout or request.value) and years.dtype.kind == "M" and 4 <= parts <= 30
    return is_open and bool((years == years.astype("M8[Y]")).all())


def _parts_of_year(labels: dict[Any, str]) -> dict[Any, int]:
    for reading, letter, count in (
        *((part_of_year, "M", 12), (season_month, "M", 12)),
        *((part_of_year, "Q", 4), (season_month, "M", 4)),
    ):
        parts = {item: reading(label) or "" for item, label in labels.items()}
        found = {c: int(part[1:]) - 1 for c, part in parts.items() if part.startswith(letter)}
        # M1, M2 and M3 are also measures of money, and Q1 to Q9 questions: the year must be whole.
        others = [label for item, label in labels.items() if item not in found]
        goes_on = any(re.fullmatch(f"{letter}(6|14)", name, re.I) for name in others)
        if len(found) == len(set(found.values())) == count >= len(others) and not goes_on:
            return {item: n * (3 if letter == "Q" else 1) for item, n in found.items()}
    return {}


def _ends_with_whole_year(columns: list[Column]) -> bool:
    *months, year = numbers = [plain_numbers(column) for column in columns]
    if len(set(map(len, numbers))) > 1 or not len(year):
        return False
    slack = 0.1 * np.std(months, axis=0)  # for rounding, and for months weighed by their days
    gaps = np.abs([year, year / 12] - np.mean(months, axis=0)).min(axis=0)
    return bool((gaps <= slack).mean() > 0.5)


def read_calendar(
    table: Table,
    years: Times,
    keys: list[Key],
    months: dict[Column, int],
    others: list[Column],
    request: Request,
) -> xr.DataArray:
    columns = sorted(months, key=months.__getitem__)
    if keys:
        panel = read_long(table, years, keys, columns, replace(request, needed=None))
    else:
        numbers = table.numbers(columns, request)[:, None]
        panel = xr.DataArray(numbers, {"time": years, **_ONE}, ("time", "series", ""))
    left = [column.name or "(no name)" for column in others]
    return _unrolled(panel, months, left, "long" if keys else "wide", request)


def unroll_rows(panel: xr.DataArray, request: Request) -> xr.DataArray:
    """The same table turned over: a column for each year, and a row for each of its parts."""
    labels, years = panel[panel.dims[-1]].to_numpy().astype(str), panel["time"].to_numpy()
    if request.keys or not _could_be_calendar(years, len(labels), request):
        return panel
    if not (months := _parts_of_year(dict(enumerate(labels)))):
        return panel
    rows = sorted(months, key=months.__getitem__)
    panel = panel if panel.ndim > 2 else panel.rename({panel.dims[1]: ""}).expand_dims(_ONE, 1)
    return _unrolled(panel[..., rows], months, np.delete(labels, rows), "across", request)


def _unrolled(
    panel: xr.DataArray, months: dict[Any, int], left: Any, layout: str, request: Request
) -> xr.DataArray:
    panel = panel.sortby("time")
    starts = panel["time"].to_numpy().astype("M8[M]")[:, None]
    times = standard_unit((starts + np.array(sorted(months.values()), "m8[M]")).ravel())
    values = np.moveaxis(panel.to_numpy(), -1, 1).reshape(len(times), *panel.shape[1:-1])
    labels = {dim: panel[dim].to_numpy() for dim in panel.dims[1:-1]}
    panel = mask_codes(xr.DataArray(values, {"time": times, **labels}), request)
    request.note(
        f"Read the years and their {len(months)} parts as one time axis"
        f"{f', without {listing(left)}' * bool(len(left))}; {option('layout', layout)} keeps the "
        "parts as series."
    )
    is_begun = panel.notnull().any(panel.dims[1:]).to_numpy()
    return panel[: np.flatnonzero(is_begun).max(initial=0) + 1]  # the current year is open
