"""Put a panel in time order, and keep the times and labels that were asked for."""

import datetime
import operator
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.errors import InputError, listing
from cpxr.labels.container import REVERSED
from cpxr.labels.dates import parse_span
from cpxr.labels.stacking import stacked
from cpxr.read.request import Request, position
from cpxr.remedies import bare, given, option


def _shown(time: Any) -> str:
    return str(time).removesuffix(" 00:00:00")


def in_time_order(panel: xr.DataArray, request: Request) -> xr.DataArray:
    times = panel.indexes["time"]
    if times.has_duplicates:
        raise InputError(
            f"The times {listing(map(_shown, times[times.duplicated()].unique()))} are repeated. "
            "Remove or correct one of each pair."
        )
    if times.is_monotonic_increasing:
        return panel
    if times.is_monotonic_decreasing:
        request.note(REVERSED)
        return panel.isel(time=slice(None, None, -1))
    rises = np.asarray(times[1:] > times[:-1])
    at = int((rises != (rises.mean() >= 0.5)).argmax())
    raise InputError(
        f"The times are in no order: {_shown(times[at + 1])} follows {_shown(times[at])}. Sort "
        f"the rows by time, or if the dates were misread give {option('dayfirst')} or "
        f"{option('date_format')}."
    )


def between(panel: xr.DataArray, request: Request) -> xr.DataArray:
    """The times from start to end, both included."""
    times = panel.indexes["time"]
    keep = np.ones(len(times), dtype=bool)
    for keyword, passed in (("start", request.start), ("end", request.end)):
        if passed is not None:
            own, bound = _comparable(times, passed, keyword)
            within = operator.ge if keyword == "start" else operator.le
            keep &= within(own, bound) if own is times else [within(time, bound) for time in own]
    if not keep.any():
        bounds = (
            given(name, getattr(request, name))
            for name in ("start", "end")
            if getattr(request, name) is not None
        )
        raise InputError(
            f"No time lies within {' and '.join(bounds)}. "
            f"The file runs from {_shown(times[0])} to {_shown(times[-1])}."
        )
    first, last = np.flatnonzero(keep)[[0, -1]]
    return panel.isel(time=slice(first, last + 1))


def _comparable(times: "pd.Index[Any]", passed: Any, keyword: str) -> tuple[Any, Any]:
    if times.dtype.kind in "iuf":
        try:
            return times, float(passed)
        except (TypeError, ValueError):
            raise InputError(
                f"{given(keyword, passed)} must be a number, since the file has no dates and its "
                f"times run from {times[0]} to {times[-1]}."
            ) from None
    if isinstance(passed, datetime.date | np.datetime64):
        passed = _shown(pd.Timestamp(passed))
    try:
        bound = parse_span(str(passed))[keyword == "end"]
    except InputError as error:
        raise InputError(f"{keyword}: {error.message}") from None
    if isinstance(times, pd.DatetimeIndex):
        return times, bound

    def fields(time: Any) -> tuple[int, ...]:
        return time.year, time.month, time.day, time.hour, time.minute, time.second

    # A model's calendar has days that ours lacks, so the fields are compared.
    last_day = keyword == "end" and bound.is_month_end and bound.hour == 23
    return map(fields, times), (bound.year, bound.month, 32) if last_day else fields(bound)


def take_labels(panel: xr.DataArray, wanted: list[str]) -> tuple[xr.DataArray, list[str]]:
    """Keep the wanted labels, in their order. Also return those that the panel lacks."""
    chosen, unknown = _positions(panel, wanted, "select")
    return panel.isel(chosen), unknown


def drop_labels(panel: xr.DataArray, unwanted: list[str]) -> tuple[xr.DataArray, list[str]]:
    """The opposite of `take_labels`."""
    chosen, unknown = _positions(panel, unwanted, "exclude")
    for dim, at in chosen.items():
        if len(at) == panel.sizes[dim]:
            raise InputError(f"{bare('exclude')} leaves nothing along {dim!r}. Exclude fewer.")
        panel = panel.isel({dim: np.delete(np.arange(panel.sizes[dim]), at)})
    return panel, unknown


def existing_series(panel: xr.DataArray, request: Request) -> xr.DataArray:
    """One list of the cells that have any value."""
    flat = stacked(panel, panel.dims[1:])[0] if panel.ndim > 2 else panel
    exists = flat.notnull().any("time").to_numpy()
    if not exists.any():
        raise InputError(
            f"No series has a value. Check {option('select')}, {option('start')} and "
            f"{option('end')}."
        )
    if not exists.all():
        request.note(f"Listed the {exists.sum()} of {len(exists)} series that have any value.")
    return flat[:, exists]


def _positions(
    panel: xr.DataArray, items: list[str], keyword: str
) -> tuple[dict[str, list[int]], list[str]]:
    labels = _labels(panel) if items else {}
    chosen: dict[str, list[int]] = {}
    unknown = []
    for item in items:
        found = _locate(item, labels, keyword)
        if found is None:
            unknown.append(item)
        else:
            chosen.setdefault(found[0], []).extend(found[1])
    return {dim: list(dict.fromkeys(at)) for dim, at in chosen.items()}, unknown


def refuse_unknown(unknown: list[str], panel: xr.DataArray, keyword: str) -> None:
    if not unknown:
        return
    labels = _labels(panel)
    every = [label for own in labels.values() for label in own[:5000]]
    close = get_close_matches(unknown[0].rpartition("=")[2], every, n=1)
    held = "; ".join(f"{dim} has {listing(own)}" for dim, own in labels.items())
    raise InputError(
        f"{bare(keyword)} names {listing(unknown)}, which the file lacks: {held}."
        + (f" Did you mean {close[0]!r}?" if close else "")
    )


def _labels(panel: xr.DataArray) -> dict[str, list[str]]:
    labels = {}
    for dim in panel.dims[1:]:
        values = panel[dim].to_numpy()
        fraction = ".0" if values.dtype.kind == "f" else ""
        labels[str(dim)] = [str(label).removesuffix(fraction) for label in values]
    return labels


def _locate(item: str, labels: dict[str, list[str]], keyword: str) -> tuple[str, list[int]] | None:
    """The dimension and positions for "label", "dim=label" or either with commas between labels."""
    dims = list(labels)
    readings = [(dims, item)]
    name, equals, rest = item.partition("=")
    if equals and (index := position(name, dims)) is not None:
        readings.append(([dims[index]], rest))
    for among, text in readings:
        for parts in ([text], text.split(",")):
            exact = [dim for dim in among if all(part.strip() in labels[dim] for part in parts)]
            hits = {}
            for dim in exact or among:
                found = [_position(part, labels[dim]) for part in parts]
                if None not in found:
                    hits[dim] = [at for at in found if at is not None]
            if len(hits) > 1:
                raise InputError(
                    f"{text!r} is a label of {listing(hits)}. "
                    f"Say which, as in {option(keyword, f'{next(iter(hits))}={text}')}."
                )
            if hits:
                return hits.popitem()
    return None


def _position(label: str, labels: list[str]) -> int | None:
    found = position(label, labels)
    return position(label.strip().removesuffix(".0"), labels) if found is None else found
