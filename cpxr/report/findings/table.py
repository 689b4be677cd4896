"""A cross-check against R: a table with one row for each layer."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from cpxr.report import words
from cpxr.report.view import View


def cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def layer_columns(view: View) -> dict[str, list[str]]:
    """The table's columns as text: the layer, its verdict, then whatever else it holds."""
    names = [str(name) for name, column in view.data.items() if column.dims == ("layer",)]
    cells = {name: list(map(cell, view.array(name).tolist())) for name in ["verdict", *names]}
    filled = {name: column for name, column in cells.items() if any(column) or name == "verdict"}
    return {"layer": view.labels("layer"), **filled}


def crosscheck(view: View) -> Iterator[str]:
    columns = layer_columns(view)
    layers, verdicts = columns.pop("layer"), columns.pop("verdict")
    tally = ", ".join(f"{verdict} in {n}" for verdict, n in Counter(verdicts).items())
    overall = f": {view.attrs['verdict']}" if "verdict" in view.attrs else ""
    against = view.attrs.get("r_reference", "R")
    yield f"Cross-check against {against}{overall} ({words.count(len(layers), 'layer')}: {tally})."
    for row, layer in enumerate(layers):
        facts = [f"{name.replace('_', ' ')}: {c[row]}" for name, c in columns.items() if c[row]]
        yield f"  {layer}: {verdicts[row]}" + (f" ({'; '.join(facts)})" if facts else "")
