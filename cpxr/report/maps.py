"""One value for each member of a batch: whether it broke, when, how and by how much.

Every step works on lazy variables too. Every field is numeric wherever the times allow it, since
CDO skips text and GDAL fails on it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.errors import InputError
from cpxr.labels.conventions import following_cf, horizontal_dims
from cpxr.labels.storable import is_cftime, label_encoding
from cpxr.labels.time_axis import sortable, wall_clock
from cpxr.remedies import option
from cpxr.report.ranking import backing
from cpxr.report.view import View
from cpxr.report.wholeness import check_dates
from cpxr.result import FORMAT
from cpxr.stats.limits.multiple_tests import surviving

_KEPT_ATTRS = ("level", "source", "time_dim", "cpxr_version")


def maps(view: View) -> xr.Dataset:
    if not view.has("break_index"):
        raise InputError(f"A {view.method} result has no breaks to map.")
    if not view.batch:
        raise InputError(
            "Maps need a batch, with a finding for each member, and this is one analysis. To "
            f"analyse each series or cell alone, use {option('series', [])}."
        )
    place = strongest(view)
    fields = _counts(view) | _dates(view, place)
    if view.has("kind") and view.shown.kinds:
        fields["kind"] = _kind(view, place)
    if (size := _size(view, place)) is not None:
        fields["size"] = size
    coords = {
        name: coord.variable
        for name, coord in view.data.coords.items()
        if set(coord.dims) <= set(view.batch) and (coord.ndim or coord.dtype.kind in "iuf")
    }
    attrs = {key: view.attrs[key] for key in _KEPT_ATTRS if key in view.attrs}
    attrs |= {"title": view.shown.title, "cpxr_maps_of": view.method, "cpxr_format": FORMAT}
    stacked = [dim for dim in view.batch if isinstance(view.data.indexes.get(dim), pd.MultiIndex)]
    mapped = view.data.drop_vars(set(view.data.variables) - coords.keys()).assign(fields)
    mapped.attrs = attrs
    grid = [] if stacked else horizontal_dims(mapped)
    return following_cf(mapped.transpose(*(d for d in view.batch if d not in grid), *grid))


def _apply(
    function: Callable[..., Any], dtype: Any, *variables: xr.Variable, along: Sequence[Any] = ()
) -> xr.Variable:
    """Block by block. The function gets the dimensions ``along`` last, and reduces them."""
    cores = [[dim for dim in along if dim in variable.dims] for variable in variables]
    whole = [_joined(variable, core) for variable, core in zip(variables, cores, strict=True)]
    applied: xr.Variable = xr.apply_ufunc(
        function,
        *whole,
        input_core_dims=cores,
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={"meta": np.empty(0, dtype)},
    )
    return applied


def _joined(variable: xr.Variable, dims: Sequence[Any]) -> xr.Variable:
    """In one chunk along these. An empty one, which dask would refuse, needs no computing."""
    if not variable.size:
        return variable.copy(data=np.empty(variable.shape, variable.dtype))
    return variable.chunk(dict.fromkeys(dims, -1)) if variable.chunks else variable


def _only(kept: Any, variable: xr.Variable) -> xr.Variable:
    masked: xr.Variable = variable.where(kept)  # type: ignore[no-untyped-call]
    return masked


def _by_change(variable: xr.Variable) -> xr.Variable:
    """A method that stops at its first break has no dimension for them."""
    return variable if "change" in variable.dims else variable.set_dims(("change", *variable.dims))  # type: ignore[no-untyped-call]


def _largest(values: np.ndarray) -> np.ndarray:
    """The place of the largest value along the last axis; -1 where all are NaN."""
    padded = np.insert(np.nan_to_num(values, nan=-np.inf), 0, -np.inf, axis=-1)
    return np.asarray(padded.argmax(axis=-1) - 1)


def _take(missing: Any, values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The values at these places along the last axis, and ``missing`` at -1."""
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), missing, values.dtype)], -1)
    places = np.broadcast_to(places, values.shape[:-1])
    return np.take_along_axis(padded, places[..., None], -1)[..., 0]


def _at(variable: xr.Variable, place: xr.Variable, missing: Any = np.nan) -> xr.Variable:
    take = partial(_take, missing)
    return _apply(take, variable.dtype, _by_change(variable), place, along=["change"])


def strongest(view: View) -> xr.Variable:
    """Which of a member's breaks that hold has the largest statistic, or else is first; or -1."""
    holds = _by_change(backing(view))
    strength = view["max_statistic"].fillna(0) if view.has("max_statistic") else 1.0  # type: ignore[no-untyped-call]
    return _apply(_largest, int, _only(holds, holds * strength), along=["change"])


def strongest_index(view: View, place: xr.Variable) -> xr.Variable:
    """The position in time of that break, or -1."""
    times = view.data[view.time].variable.to_base_variable()

    def checked(places: np.ndarray, index: np.ndarray, labels: np.ndarray) -> np.ndarray:
        check_dates(index, labels, times)  # of a lazy result, this could not be done before
        return _take(-1, index, places)

    index, labels = (_by_change(view[name]) for name in ("break_index", "break_time"))
    return _apply(checked, index.dtype, place, index, labels, along=["change"])


def _described(variable: xr.Variable, long_name: str, **attrs: Any) -> xr.Variable:
    return xr.Variable(variable.dims, variable.data, {"long_name": long_name, **attrs})


def _counts(view: View) -> dict[str, xr.Variable]:
    """Where there was no analysis a count is missing, so that it does not enter a mean."""
    count = view["n_changes" if view.has("n_changes") else "detected"].astype(np.float32)
    fields = {"n_changes": _described(_only(view["status"] == "ok", count), "number of breaks")}
    fields["n_changes"].encoding = {"dtype": "int16", "_FillValue": -1}
    if view.has("p_value") and "change" not in view["p_value"].dims:
        p_value, control = view["p_value"], partial(surviving, level=view.settings["level"])
        survives = _apply(control, bool, p_value.chunk(-1) if p_value.chunks else p_value)
        if p_value.chunks:  # the rule needs all p-values at once
            survives = survives.chunk(p_value.chunksizes)
        fields["p_value"] = _described(p_value, "p-value of no break")
        fields["survives_fdr"] = _described(
            survives & view["detected"], "whether a break survives control of false discoveries"
        )
    return fields


def _dates(view: View, place: xr.Variable) -> dict[str, xr.Variable]:
    index, times = strongest_index(view, place), view.data[view.time]
    labels = times.values
    if labels.dtype.kind in "OU" and not is_cftime(labels):
        dated = sortable(labels.astype(str))
        labels = labels if dated is None else dated

    def looked_up(table: np.ndarray, missing: Any, long_name: str, **attrs: Any) -> xr.Variable:
        table = np.append(table, np.array(missing, table.dtype))
        found = _apply(lambda at: table[at], table.dtype, index)
        return _described(found, long_name, **attrs)

    start = "first observation after the strongest break"
    if is_cftime(labels):
        # xarray would read a missing date of such a calendar as the origin of the time axis.
        numbers = np.array([_as_number(date) for date in labels])
        calendar = labels[0].calendar
        when = looked_up(numbers, np.nan, f"{start}, as YYYYMMDD.f in the {calendar} calendar")
    elif labels.dtype.kind in "Mm":
        zone = {"time_zone": times.attrs["time_zone"]} if "time_zone" in times.attrs else {}
        when = looked_up(labels, "NaT", start, **zone)
        when.encoding = label_encoding(labels)
    elif labels.dtype.kind in "biuf":
        when = looked_up(labels.astype(float), np.nan, start)
    else:
        when = looked_up(labels.astype(str), "", start)
    fields = {"break_time": when}
    if (years := _decimal_years(labels, times)) is not None:
        unit = "time" if labels.dtype.kind in "biuf" else "decimal year"
        fields["break_year"] = looked_up(years, np.nan, f"{unit} of the strongest break")
    return fields


def _as_number(date: Any) -> float:
    """As CDO writes an absolute time."""
    seconds = 3600 * date.hour + 60 * date.minute + date.second
    number = 10_000 * abs(date.year) + 100 * date.month + date.day + seconds / 86_400
    return float(-number if date.year < 0 else number)


def _decimal_years(labels: np.ndarray, times: xr.DataArray) -> np.ndarray | None:
    """The year and the share of it that has passed. Numbers are taken to be years already."""
    if labels.dtype.kind in "biuf":
        return labels.astype(float)
    if labels.dtype.kind == "M":
        local = wall_clock(pd.DatetimeIndex(labels), times).values
        years = local.astype("M8[Y]")
        first, following = (year.astype("M8[D]") for year in (years, years + 1))
        return np.asarray(1970 + years.astype(int) + (local - first) / (following - first))
    return xr.DataArray(labels).dt.decimal_year.values if is_cftime(labels) else None


def _kind(view: View, place: xr.Variable) -> xr.Variable:
    kinds = pd.Index(view.shown.kinds)

    def coded(names: np.ndarray) -> np.ndarray:
        codes = kinds.get_indexer(pd.Index(names.ravel().astype(object))).reshape(names.shape) + 1
        return np.where(codes > 0, codes, np.nan).astype(np.float32)

    kind = _described(
        _at(_apply(coded, np.float32, view["kind"]), place),
        "what changed at the strongest break",
        flag_values=np.arange(1, len(kinds) + 1, dtype=np.int16),
        flag_meanings=" ".join(name.replace(" ", "_") for name in kinds),
    )
    kind.encoding = {"dtype": "int16", "_FillValue": -1}  # GDAL would read a byte of -1 as 255
    return kind


def _size(view: View, place: xr.Variable) -> xr.Variable | None:
    """After less before. Of a member's several series, that of the one that moved furthest."""
    if view.has("regime_strength"):
        return _size_in_factors(view, place)
    attrs = {}
    if view.has("moved_from"):
        aspect = view.name_of("aspect")
        is_its_kind = view["kind"] == view.data[aspect].variable.to_base_variable()
        moves, like = _only(is_its_kind, view["moved_to"] - view["moved_from"]), "regime_mean"
        along = [aspect, *view.cross]
        attrs["comment"] = (
            f"The change in what kind names. That of a slope is {slope_units(view)}, and that of "
            "the dynamics, an autocorrelation, has no units."
        )
    elif view.has("shift"):
        moves, like, along = view["shift"], "shift", view.cross
    elif view.has("regime_mean") and view.has("kind"):
        before, after = _sides(view["regime_mean"])
        moves, like, along = (
            _only(view["kind"] == "level", after - before),
            "regime_mean",
            view.cross,
        )
    else:
        return None

    def furthest(values: np.ndarray) -> np.ndarray:
        flat = values.reshape(*values.shape[: -len(along)], np.prod(values.shape[-len(along) :]))
        return _take(np.nan, flat, _largest(np.abs(flat)))

    if "units" in view[like].attrs:
        attrs["units"] = view[like].attrs["units"]
    size = _at(_apply(furthest, float, moves, along=along), place)
    return _described(size, "size of the strongest break: after less before", **attrs)


def _size_in_factors(view: View, place: xr.Variable) -> xr.Variable:
    before, after = _sides(view["regime_strength"])
    squares = sum((view[f"shift_{dim}"] ** 2).mean(dim) for dim in view.cross)
    sizes = xr.where(view["kind"] == "factor variance", after / before - 1, squares**0.5)  # type: ignore[no-untyped-call]
    return _described(
        _at(sizes, place),
        "relative size of the strongest break",
        units="1",
        comment="The root mean square shift of the loadings or, for the kind factor variance, the "
        "relative change in the strength of the common part.",
    )


def _sides(by_regime: xr.Variable) -> list[xr.Variable]:
    """The values before and after each break."""
    dims = ["change" if dim == "segment" else dim for dim in by_regime.dims]
    parts = (by_regime.isel(segment=part) for part in (slice(-1), slice(1, None)))
    return [xr.Variable(dims, part.data) for part in parts]


def slope_units(view: View) -> str:
    return f"per {view.attrs.get('cpxr_slope_unit', 'observation')}"
