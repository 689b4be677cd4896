"""Report on a saved result."""

import json
from pathlib import Path
from typing import Annotated

import typer

import cpxr
from cpxr.cli import outputs
from cpxr.cli.options import OUTPUT, Values, takes


@takes(output=OUTPUT.without("output"))
def show(
    file: Annotated[Path, typer.Argument(metavar="RESULT.nc", help="A saved result or monitor.")],
    output: Values,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The file that was analysed, to draw its series. find-breaks needs none.",
        ),
    ] = None,
) -> None:
    """Say or draw what a saved result found.

    Example: cpxr show result.nc --plot result.png
    """
    outputs.check_targets(output, file, data)
    result, panel = cpxr.open_result(file), None
    if data:
        reading = json.loads(result.attrs.get("read_options", "{}"))
        if "horizon" in result.attrs:  # a live monitor goes on past the end of its first file
            reading.pop("end", None)
        panel = cpxr.prepare.replay(cpxr.read_panel(data, **reading), result)
    outputs.deliver(result, output, panel)
