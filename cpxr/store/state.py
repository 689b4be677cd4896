"""A monitor's working state as a JSON tree and named arrays, which NetCDF can hold.

Each monitor declares what it saves. The names in the file are the declaration's, so working
classes and their attributes may be renamed freely. Only declared classes are ever rebuilt, so a
file cannot run code.
"""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from cpxr.numerics.history import History
from cpxr.store.migrations import migrate, root_record


class Record:
    """How one class is saved: each name in the file, and the attribute that it fills.

    ``same`` lists the names that are also the attribute's; ``renamed`` maps the others.
    """

    def __init__(self, kind: type, same: str, **renamed: str) -> None:
        self.kind = kind
        self.attributes = {name: name for name in same.split()} | renamed
        if odd := {f.name for f in dataclasses.fields(kind)} ^ set(self.attributes.values()):
            raise TypeError(f"{kind.__name__} and its saved record differ in {sorted(odd)}.")


Declaration = Mapping[str, Record]


def to_dataset(state: Any, declared: Declaration) -> xr.Dataset:
    names = {record.kind: name for name, record in declared.items()}
    # All arrays lie end to end in two variables, since NetCDF slows with each one more.
    pools = {"reals": History.empty(), "integers": History(np.zeros(0, np.int32))}

    def store(array: np.ndarray) -> dict[str, Any]:
        name = "integers" if array.dtype.kind in "biu" else "reals"
        start = pools[name].length
        pools[name].extend(array.ravel())
        return {"array": name, "start": start, "shape": array.shape, "dtype": array.dtype.name}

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
            name = names[type(value)]
            saved = declared[name].attributes.items()
            return {"class": name, "fields": {k: encode(getattr(value, a)) for k, a in saved}}
        return value

    tree = json.dumps(encode(state))
    arrays = {  # without a fill value, so that NaN comes back exactly
        name: xr.Variable(f"{name}_entry", pool.rows, encoding={"_FillValue": None})
        for name, pool in pools.items()
    }
    return xr.Dataset(arrays, attrs={"tree": tree})


def from_dataset(dataset: xr.Dataset, declared: Declaration, written_in: int) -> Any:
    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return [decode(entry) for entry in node]
        if not isinstance(node, dict):
            return node
        if "array" in node:
            start = node.get("start", 0)  # before format 3 each array was a variable
            flat = dataset.variables[node["array"]].values[start : start + math.prod(node["shape"])]
            return flat.astype(node["dtype"]).reshape(node["shape"])
        if "history" in node:
            return History.of(decode(node["history"]))
        if "generator" in node:
            bits = np.random.PCG64()
            bits.state = node["generator"]
            return np.random.Generator(bits)
        record = declared[node["class"]]
        fields = {name: decode(entry) for name, entry in node["fields"].items()}
        fields = migrate(node["class"], fields, written_in)
        return record.kind(**{record.attributes[name]: fields[name] for name in record.attributes})

    return decode(root_record(json.loads(dataset.attrs["tree"])))
