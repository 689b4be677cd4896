"""Report on a saved result."""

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
) -> None:
    """Say or draw what a saved result found.

    Example: cpxr show result.nc --plot result.png
    """
    outputs.check_targets(output, file)
    outputs.deliver(cpxr.open_result(file), output)
