"""The arrays of a result, which the members of a batch fill in."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from cpxr.panel import Axes
from cpxr.result import Blueprint, Field

# A member's values for some of the blueprint's fields, and a list under "warning".
Outcome: TypeAlias = Mapping[str, Any]


class Stacked(dict[str, Any]):
    """The outcomes of several members, along the first axis of each value that is an array.

    Under "warning" are pairs of a line and the places of the members that it concerns.
    """


def dtype_of(spec: Field) -> np.dtype[Any]:
    """Text is held by reference: at a fixed width every member would pay for the longest."""
    return np.dtype({float: "float64", int: "int32", bool: "bool", str: "object"}[spec.kind])


class Sheet:
    """What a member leaves out or leaves short has the missing mark.

    Each member is written once, and threads may write different ones. Without a batch, the ragged
    dimensions are only as long as the one member needs.
    """

    def __init__(self, blueprint: Blueprint, axes: Axes, batch_shape: tuple[int, ...]) -> None:
        self._fields, self._batch_shape = blueprint.all_fields, batch_shape
        self._cross, self._cross_shape = axes.cross, axes.shape(axes.cross)
        self._sizes, self._ragged = blueprint.sizes(axes), blueprint.ragged
        self._arrays = self._empty(self._sizes) if batch_shape else {}

    def _empty(self, sizes: Mapping[str, int]) -> dict[str, np.ndarray]:
        count = math.prod(self._batch_shape)
        return {
            name: np.empty((count, *(sizes[dim] for dim in spec.dims)), dtype_of(spec))
            for name, spec in self._fields.items()
        }

    def _needed(self, outcome: Outcome, lead: int) -> dict[str, int]:
        sizes = self._sizes | dict.fromkeys(self._ragged, 0)
        for name in outcome.keys() & self._fields.keys():
            dims = self._fields[name].dims
            shape = self._unflattened(outcome[name], dims, lead).shape[lead:] if dims else ()
            for dim, size in zip(dims, shape, strict=True):
                sizes[dim] = max(sizes[dim], size * (dim in self._ragged))
        return sizes

    def _unflattened(self, value: Any, dims: tuple[str, ...], lead: int) -> np.ndarray:
        """Flattened series get the caller's dimensions."""
        array = np.asarray(value)
        if array.ndim - lead >= len(dims):
            return array
        at = lead + dims.index(self._cross[0])
        return array.reshape(*array.shape[:at], *self._cross_shape, *array.shape[at + 1 :])

    def write(self, members: np.ndarray, outcome: Outcome) -> None:
        lead = int(isinstance(outcome, Stacked))
        rows: Any = members if lead else int(members[0])
        if lead and len(members) and (np.diff(members) == 1).all():
            rows = slice(members[0], members[-1] + 1)  # several times as fast
        outcome = {"status": "ok", **outcome, "warning": _warning_texts(outcome, len(members))}
        if not self._batch_shape:
            self._arrays = self._empty(self._needed(outcome, lead))
        for name, spec in self._fields.items():
            array, value = self._arrays[name], outcome.get(name, spec.missing)
            if not spec.dims or name not in outcome:
                array[rows] = value
                continue
            value = self._unflattened(value, spec.dims, lead)
            if value.shape[lead:] == array.shape[1:]:
                array[rows] = value
            else:
                array[rows] = spec.missing
                array[(rows, *map(slice, value.shape[lead:]))] = value

    def arrays(self) -> dict[str, np.ndarray]:
        """One a field, with the batch dimensions first."""
        return {
            name: array.reshape((*self._batch_shape, *array.shape[1:]))
            for name, array in self._arrays.items()
        }


def _warning_texts(outcome: Outcome, count: int) -> Any:
    if not isinstance(outcome, Stacked):
        return "\n".join(outcome.get("warning", ()))
    texts = [""] * count
    for line, places in outcome.get("warning", ()):
        for place in places:
            texts[place] = f"{texts[place]}\n{line}" if texts[place] else line
    return np.array(texts, object)
