"""A monitor's working state as a JSON tree and named arrays, which NetCDF can hold.

Only the dataclasses that the caller lists are ever rebuilt, so a file cannot run code. Their
names and fields are part of the file format: changing one takes a new format and a migration.
"""

import dataclasses
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from cpxr.history import History


def to_dataset(state: Any) -> xr.Dataset:
    arrays: dict[str, xr.Variable] = {}

    def store(array: np.ndarray) -> dict[str, Any]:
        name = f"array_{len(arrays)}"
        # Flat and without a fill value, so that empty shapes and NaN come back exactly.
        flat = array.ravel().astype(np.int32 if array.dtype.kind in "biu" else float)
        arrays[name] = xr.Variable(f"{name}_entry", flat, encoding={"_FillValue": None})
        return {"array": name, "shape": array.shape, "dtype": array.dtype.name}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return store(value)
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, History):
            return {"history": store(value.rows)}
        if isinstance(value, np.random.Generator):
            return {"generator": value.bit_generator.state}
        if isinstance(value, list | tuple):
            return [encode(entry) for entry in value]
        if dataclasses.is_dataclass(value):
            fields = {f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return {"class": type(value).__name__, "fields": fields}
        return value

    tree = json.dumps(encode(state))
    return xr.Dataset(arrays, attrs={"tree": tree})


def from_dataset(dataset: xr.Dataset, classes: Iterable[type]) -> Any:
    known = {kind.__name__: kind for kind in classes}

    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return [decode(entry) for entry in node]
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return dataset[node["array"]].values.astype(node["dtype"]).reshape(node["shape"])
        if "history" in node:
            return History.of(decode(node["history"]))
        if "generator" in node:
            bits = np.random.PCG64()
            bits.state = node["generator"]
            return np.random.Generator(bits)
        return known[node["class"]](
            **{name: decode(entry) for name, entry in node["fields"].items()}
        )

    return decode(json.loads(dataset.attrs["tree"]))
