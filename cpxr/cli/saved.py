"""The commands that start from a file that cpxr wrote."""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
import xarray as xr

import cpxr
from cpxr.cli import inputs, outputs
from cpxr.cli.options import OUTPUT, READING, REGRESSORS, DataFile, Group, Values, takes
from cpxr.errors import InputError


@takes(output=OUTPUT.without("output"))
def show(
    file: Annotated[Path, typer.Argument(metavar="RESULT.nc", help="A saved result or monitor.")],
    output: Values,
) -> None:
    """Say or draw what a saved result found.

    Example: cpxr show result.nc --plot result.png
    """
    outputs.check_targets(output, file)
    outputs.deliver(cpxr.open_result(file), output)


@takes(method=Group("Method", REGRESSORS), reading=READING, output=OUTPUT)
def update(
    state: Annotated[
        Path, typer.Argument(metavar="STATE.nc", help="A saved monitor; it is rewritten.")
    ],
    file: DataFile,
    method: Values,
    reading: Values,
    output: Values,
) -> None:
    """Feed a saved monitor the new times in a file, read and prepared as at training.

    The exit status is 0 while all is quiet, 3 once the alarm has rung, and 1 or 2 on an error.

    Example: cpxr update state.nc prices.csv --report latest.html
    """
    outputs.check_targets(output, state, file, method.get("regressors"))
    monitor = cpxr.load_monitor(state)
    before = monitor.result()
    time = before.attrs["time_dim"]
    recorded = json.loads(before.attrs.get("read_options", "{}"))
    recorded.pop("end", None)
    raw = _named_like(cpxr.read_panel(file, **recorded | reading), before)
    fresh = int(monitor.is_new(raw).sum())
    taken = min(fresh, monitor.remaining)
    if taken:
        prepared = cpxr.prepare.replay(raw, before, time=time)
        new = prepared.isel({time: monitor.is_new(prepared)})
        if new.sizes[time] < fresh:
            raise InputError(
                f"The recorded differences need the {fresh - new.sizes[time]} time(s) before the "
                f"first new one, which {file} lacks. Give a file that repeats them."
            )
        regressors = {
            key: inputs.read_regressors(path, new).rename(time=time) for key, path in method.items()
        }
        if regressors and isinstance(monitor, cpxr.MatrixMonitor):
            raise InputError("A matrix monitor takes no regressors. Leave --regressors out.")
        monitor.update(new.isel({time: slice(taken)}), **regressors)
        monitor.save(state)
    result = monitor.result()
    typer.echo(f"Took {taken} new observation{'s' * (taken != 1)}.", err=bool(output.get("json")))
    outputs.deliver(result, output)
    if np.any(result["detected"]):
        raise typer.Exit(outputs.ALARM)
    if taken < fresh:
        raise InputError(
            f"The horizon is used up, and {fresh - taken} later observations are not monitored. "
            "Train a new monitor."
        )


def _named_like(data: xr.DataArray, result: xr.Dataset) -> xr.DataArray:
    """A file does not know what the monitor's dimensions are called; match them in order."""
    wanted = [
        dim
        for key in ("time_dim", "series_dims", "batch_dims")
        for dim in result.attrs[key].splitlines()
    ]
    spare = [dim for dim in data.dims if dim not in wanted]
    lacking = [dim for dim in wanted if dim not in data.dims]
    return data.rename(dict(zip(spare, lacking, strict=False)))
