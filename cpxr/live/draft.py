"""A copy of a monitor's working state, which an update may spoil without harm to the original."""

import copy
import dataclasses
from typing import Any, TypeVar

import numpy as np

from cpxr.numerics.history import History

T = TypeVar("T")


def draft(state: T) -> T:
    """Its cost does not grow with age: a record only ever grows at its end, so rows are shared."""
    value: Any = state
    if isinstance(value, np.ndarray):
        value = value.copy("K")
    elif isinstance(value, History):
        value = copy.copy(value)
    elif isinstance(value, np.random.Generator):
        value = copy.deepcopy(value)
    elif isinstance(value, list):
        value = [draft(entry) for entry in value]
    elif dataclasses.is_dataclass(value) and not _is_frozen(value):
        value = copy.copy(value)
        for field in dataclasses.fields(value):
            setattr(value, field.name, draft(getattr(value, field.name)))
    return value  # type: ignore[no-any-return]


def _is_frozen(instance: Any) -> bool:
    return bool(instance.__dataclass_params__.frozen)
