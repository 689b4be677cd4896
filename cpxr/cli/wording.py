"""Remedies as commands and options."""

import shlex

import numpy as np
import xarray as xr

from cpxr.cli.method_options import ALL_OPTIONS
from cpxr.remedies import Remedy, recorded, worded

_FUNCTIONS = {
    "open_result": "cpxr show",
    "read_panel": "a method's command, such as cpxr find-breaks",
}


def in_a_command(remedy: Remedy) -> str:
    name, value = remedy.name, remedy.value
    dashed = name.removeprefix("prepare.").replace("_", "-")
    if remedy.kind == "phrase":
        return str(value)
    if remedy.kind == "function":
        if name.startswith("prepare."):
            return f"--{dashed}" if name.removeprefix("prepare.") in ALL_OPTIONS else remedy.python
        return _FUNCTIONS.get(name, f"cpxr {dashed}")
    if name not in ALL_OPTIONS:
        return remedy.python
    if name == "series" and value == []:
        return "--batch all"
    if value is None or isinstance(value, bool):
        return f"--{'no-' * (value is False)}{dashed}"
    if isinstance(value, dict):
        value = [f"{label}={entry}" for label, entry in value.items()]
    entries = list(map(str, value if isinstance(value, list) else [value]))
    if ALL_OPTIONS[name].kind != list[str]:
        entries = [("x" if name == "shape" else ",").join(entries)]
    return " ".join(f"--{dashed} {shlex.quote(entry)}" for entry in entries)


def for_a_command(message: str) -> str:
    return worded(message, in_a_command)


def reworded(result: xr.Dataset) -> xr.Dataset:
    """A copy to show, whose notes, warnings and errors speak of commands and options."""
    marked = recorded(result.attrs)

    def reword(text: str) -> str:
        return "\n".join(for_a_command(marked.get(line, line)) for line in text.split("\n"))

    shown = result.assign_attrs(
        {
            key: reword(result.attrs[key])
            for key in ("warnings", "read_notes")
            if key in result.attrs
        }
    )
    for name in {"status", "warning"} & set(result.data_vars):
        texts, places = np.unique(result[name].fillna("").values.astype(str), return_inverse=True)
        new = np.array([reword(text) for text in texts.tolist()], object)
        shown[name] = result[name].copy(data=new[places.ravel()].reshape(result[name].shape))
    return shown
