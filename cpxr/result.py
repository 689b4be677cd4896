"""Arrays back, Dataset out: the one place where results get their labels and attributes."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from cpxr import remedies
from cpxr._version import __version__
from cpxr.errors import InputError, ReliabilityWarning, listing
from cpxr.labels.altered import altered_warnings
from cpxr.labels.conventions import LAZY_TEXT, Units
from cpxr.labels.conventions import following_cf as following_cf
from cpxr.labels.conventions import unfilled_coordinates as unfilled_coordinates
from cpxr.labels.storable import is_cftime, label_encoding, storable_attrs
from cpxr.labels.time_axis import gap_warnings
from cpxr.panel import Axes

FORMAT = 4
YIELDED = "cpxr_"
_MESSAGES = ("status", "warning")
_MISSING = {float: np.nan, int: np.int32(-1), bool: False, str: ""}
_withheld = ContextVar("withheld", default=False)


class Added(str):
    """In a field, a dimension that the method adds, though the time or the series have its name."""

    __slots__ = ()


BREAKS = Added("breaks")  # the count of breaks; it gives way in every method


class Field(NamedTuple):
    """One variable of a result, for a single member of a batch."""

    dims: tuple[str, ...]
    long_name: str
    kind: type = float
    by_reference: bool = False  # text in a batch; at a fixed width each entry pays for the longest
    units: Units | None = None  # from those of the data: DATA_UNITS, or Units(per="year")

    @property
    def missing(self) -> Any:
        return _MISSING[self.kind]


@dataclass(frozen=True)
class Blueprint:
    """All that is known of a result before the numbers are, which is what lets it be lazy.

    ``coords`` labels the dimensions that the method adds. Where the data decide a length, it
    holds the largest possible and ``ragged`` names the variable whose missing entries mark the
    unused places; they are cut off unless there is a batch. ``resolved`` maps each setting that
    the data decide to the variables that hold the decision. A name among the ``yielding``, and
    ``BREAKS``, get the prefix ``cpxr_`` if the data have labels of that name.
    """

    method: str
    reference: str
    settings: Mapping[str, Any]
    fields: Mapping[str, Field]
    coords: Mapping[str, Any] = field(default_factory=dict)
    ragged: Mapping[str, str] = field(default_factory=dict)
    resolved: Mapping[str, Sequence[str]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    yielding: Sequence[str] = ()

    def giving_way(self, axes: Axes) -> tuple["Blueprint", dict[str, str]]:
        """Under the names that it has beside these data, and those that had to change."""
        taken = {*axes.dims, *axes.labels.variables}
        yielding = [*self.yielding, *{BREAKS}.intersection(self.coords)]
        new = {name: YIELDED + name for name in yielding if name in taken}
        dims = {name: prefixed for name, prefixed in new.items() if name in self.coords}
        fields = {
            new.get(name, name): spec._replace(dims=_renamed(spec.dims, dims, axes))
            for name, spec in self.fields.items()
        }
        coords = {new.get(dim, dim): labels for dim, labels in self.coords.items()}
        ragged = {new.get(dim, dim): new.get(name, name) for dim, name in self.ragged.items()}
        return replace(self, fields=fields, coords=coords, ragged=ragged), new

    @property
    def all_fields(self) -> dict[str, Field]:
        return {
            **self.fields,
            "status": Field((), "'ok', or why this member could not be analysed", str),
            "warning": Field((), "warnings about this member's result, one a line", str),
        }

    def sizes(self, axes: Axes) -> dict[str, int]:
        added = {dim: len(labels) for dim, labels in self.coords.items()}
        return {**added, **dict(zip(axes.dims, axes.shape(axes.dims), strict=True))}


def _renamed(dims: tuple[str, ...], new: Mapping[str, str], axes: Axes) -> tuple[str, ...]:
    of_data = (axes.time, *axes.cross)
    return tuple(
        new.get(dim, str(dim)) if isinstance(dim, Added) or dim not in of_data else dim
        for dim in dims
    )


def detection_fields(time: str, statistic: str) -> dict[str, Field]:
    """The variables that every detector returns."""
    return {
        "statistic": Field((time,), statistic),
        "boundary": Field((time,), "value that the statistic must exceed"),
        "detected": Field((), "whether the statistic crossed the boundary", bool),
        "break_index": Field((), "first observation of the new regime", int),
    }


def monitor_fields(time: str, statistic: str) -> dict[str, Field]:
    return {
        **detection_fields(time, statistic),
        "alarm_index": Field((), "observation at which the alarm was raised", int),
        "allowance": Field((), "what the rule allows for besides independent Gaussian noise", str),
    }


def segmentation_fields(time: str, statistic: str) -> dict[str, Field]:
    return {
        **detection_fields(time, statistic),
        "break_index": Field(("change",), "first observation of the new regime", int),
        "n_changes": Field((), "number of breaks", int),
        "regime": Field((time,), "regime of each observation, counted from 0", int),
    }


def gap_fields(cross: tuple[str, ...], gaps: str) -> dict[str, Field]:
    """How much there was to go on, for a call that allows gaps."""
    fields = {
        "observed": Field(cross, "share of the times at which the series is observed"),
        "took_part": Field(cross, "whether the series had enough data to take part", bool),
        "n_used": Field((), "number of times that were used", int),
    }
    return fields if gaps == "allow" else {}


def check_names(blueprint: Blueprint, axes: Axes) -> None:
    clashes = _reserved_names(blueprint).intersection(axes.dims)
    if clashes:
        name = min(clashes)
        example = f", for example with data.rename({{{name!r}: 'my_{name}'}})"
        raise InputError(
            f"The result needs the name {listing(sorted(clashes))} for itself. Rename that "
            f"dimension of the data{remedies.phrase(example, '')}."
        )


def _reserved_names(blueprint: Blueprint) -> set[str]:
    times = (name.replace("_index", "_time") for name in _positions(blueprint))
    return {*blueprint.all_fields, *blueprint.coords, *times}


def _positions(blueprint: Blueprint) -> list[str]:
    """The fields that hold positions in time. Others may end alike, after a user's dimension."""
    fields = blueprint.fields.items()
    return [name for name, spec in fields if name.endswith("_index") and spec.kind is int]


def assemble(blueprint: Blueprint, axes: Axes, arrays: Mapping[str, Any]) -> xr.Dataset:
    """Label ``arrays``, which hold each field with the batch dimensions first."""
    lazy = not isinstance(arrays["status"], np.ndarray)
    variables = {}
    for name, spec in blueprint.all_fields.items():
        values, encoding = arrays[name], dict[str, Any]()
        if spec.by_reference and axes.batch and not lazy:
            encoding = {"dtype": str}
        elif spec.kind is str:  # dask cannot know a width in advance, so its text stays objects
            words = partial(_as_text, name in _MESSAGES, object if lazy else str)
            values = _mapped(words, values, object) if lazy else words(values)
            encoding = {"dtype": str} if lazy else {}
        dims, attrs = (*axes.batch, *spec.dims), {"long_name": spec.long_name}
        if spec.units:
            attrs |= spec.units.attrs(axes.labels.attrs.get("input_units"))
        variables[name] = xr.Variable(dims, values, attrs, encoding, fastpath=True)
    taken = _reserved_names(blueprint)
    labels = {f"input_{n}" if n in taken else n: v for n, v in axes.labels.variables.items()}
    added = {dim: np.asarray(values) for dim, values in blueprint.coords.items()}
    coords = {
        dim: xr.Variable(dim, values, {}, label_encoding(values)) for dim, values in added.items()
    }
    settings, used = dict(blueprint.settings), {}
    if not axes.batch and not lazy:
        used = {dim: _used_places(variables[name], dim) for dim, name in blueprint.ragged.items()}
        if arrays["status"] == "ok":
            for key, names in blueprint.resolved.items():
                settings[key] = np.squeeze([arrays[name] for name in names])
    variables, coords = (
        {name: _cut_to(used, variable) for name, variable in group.items()}
        for group in (variables, coords)
    )
    for name in _positions(blueprint):
        variables[name.replace("_index", "_time")] = _labels_at(variables[name], axes, lazy)
        variables[name].attrs["long_name"] += ": position from 0, or -1"
    result = xr.Dataset(variables, {**labels, **coords})

    warned = [*blueprint.warnings, *gap_warnings(axes.times)]
    warned += altered_warnings(axes.labels.attrs, axes.labels, axes.time)
    messages = set[str]()
    if not lazy:
        warned += _member_warnings(arrays, axes)
        messages.update(*(arrays[name].ravel().tolist() for name in _MESSAGES))
    result.attrs = storable_attrs(
        {
            "method": blueprint.method,
            "reference": blueprint.reference,
            **settings,
            "time_dim": axes.time,
            "series_dims": "\n".join(axes.cross),
            "batch_dims": "\n".join(axes.batch),
            "warnings": remedies.worded("\n".join(warned)),
            **axes.labels.attrs,
            **remedies.record(messages.union(warned), axes.labels.attrs),
            "cpxr_version": __version__,
            "cpxr_format": FORMAT,
        }
    )
    return following_cf(result)


def _as_text(are_messages: bool, kind: type, texts: np.ndarray) -> np.ndarray:
    """Each distinct text is converted once, and a message worded for Python."""
    filled = texts.astype(bool)
    codes, distinct = pd.factorize(texts[filled])
    worded = [remedies.worded(text) if are_messages else text for text in distinct]
    words: np.ndarray = np.array(worded, kind)
    # Zeros are empty text at a fixed width, and cost no memory until they are written to.
    found = np.zeros(texts.shape, words.dtype) if kind is str else np.full(texts.shape, "", kind)
    found[filled] = words[codes]
    return found


def _mapped(function: Callable[[np.ndarray], np.ndarray], lazy: Any, dtype: Any) -> Any:
    """Objects are declared to be text, or xarray would compute them to find out."""
    dtype = LAZY_TEXT if np.dtype(dtype).kind == "O" else dtype
    return lazy.map_blocks(function, dtype=dtype, meta=np.empty((0,) * lazy.ndim, dtype))


def _used_places(marker: xr.Variable, dim: str) -> np.ndarray:
    used = marker.values >= 0 if marker.dtype.kind == "i" else ~np.isnan(marker.values)
    return np.asarray(used.any(tuple(at for at, other in enumerate(marker.dims) if other != dim)))


def _cut_to(used: Mapping[str, np.ndarray], variable: xr.Variable) -> xr.Variable:
    """On the bare array, since xarray's indexing would take longer than a small analysis."""
    if not used.keys() & set(variable.dims):
        return variable
    values = variable.values
    for axis, dim in enumerate(variable.dims):
        if dim in used:
            values = values.compress(used[str(dim)], axis)
    return xr.Variable(variable.dims, values, variable.attrs, variable.encoding)


def _labels_at(index: xr.Variable, axes: Axes, lazy: bool) -> xr.Variable:
    """The time labels at these positions, missing where the position is -1."""
    labels = axes.times.values
    encoding: dict[str, Any] = {}
    missing: Any = np.nan
    if labels.dtype.kind in "Mm":
        missing, encoding = np.array("NaT", labels.dtype), label_encoding(labels)
        if labels.dtype.kind == "M" and not lazy and (index.values < 0).all():
            # xarray cannot decode a missing date against an origin far from the present.
            encoding = {"dtype": "float64", "units": "days since 1970-01-01"}
    elif labels.dtype.kind in "biuf" and np.all(np.abs(labels.astype(float)) < 2**53):
        labels = labels.astype(float)
    elif is_cftime(labels) and not (axes.batch or lazy):
        if not index.size or (index.values < 0).any():
            labels = np.full(len(labels), np.nan)
    else:
        # NetCDF has no missing value for a calendar date, so in a batch those become text too.
        labels = np.array([str(label) for label in labels], dtype=object)
        encoding = {"missing_value": "", "dtype": str} if index.size else {}
    table = np.append(labels, np.array(missing, labels.dtype))  # position -1 finds the missing mark
    look_up = partial(_look_up, table)
    data = _mapped(look_up, index.data, table.dtype) if lazy else look_up(index.values)
    attrs = {
        key: axes.times.attrs[key]
        for key in ("period", "time_zone", "calendar_dates")
        if key in axes.times.attrs
    }
    attrs["long_name"] = f"{index.attrs['long_name']}: its time label"
    return xr.Variable(index.dims, data, attrs, encoding)


def _look_up(table: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return table.take(np.ravel(positions), mode="wrap").reshape(np.shape(positions))


def _member_warnings(arrays: Mapping[str, Any], axes: Axes) -> list[str]:
    members: dict[str, list[int]] = {}
    texts = arrays["warning"].ravel()
    for position in np.flatnonzero(texts != "").tolist():
        for line in texts[position].splitlines():
            members.setdefault(line, []).append(position)
    total = arrays["status"].size
    lines = []
    for line, found in members.items():
        others = f" and {len(found) - 1} more" * (len(found) > 1)
        lines.append(
            line if len(found) == total else f"{axes.member_name(found[0])}{others}: {line}"
        )
    if len(lines) > 5:
        lines[5:] = [f"{len(lines) - 5} more warnings are in the variable 'warning'."]
    if failed := int((arrays["status"] != "ok").sum()):
        lines.append(f"{failed} of {total} could not be analysed; the variable 'status' says why.")
    return lines


@contextmanager
def withheld_warnings() -> Iterator[None]:
    """Silence ``raise_warnings`` in this thread. A warnings filter would silence all threads."""
    token = _withheld.set(True)
    try:
        yield
    finally:
        _withheld.reset(token)


def raise_warnings(lines: Iterable[str]) -> None:
    """Emit each line as a warning that points at the caller's own code."""
    if _withheld.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("cpxr."):
        frame, level = frame.f_back, level + 1
    for line in lines:
        warnings.warn(remedies.worded(line), ReliabilityWarning, stacklevel=level)
