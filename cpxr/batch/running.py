"""From a kernel and a panel to a result."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from cpxr.batch.lazy_text import spare_lazy_text
from cpxr.batch.sheet import Outcome, Sheet, dtype_of
from cpxr.batch.stacks import Part, StackKernel, alone, first_fault, over_members
from cpxr.checks import check_choice
from cpxr.errors import InputError
from cpxr.numerics.parallel import inside_task
from cpxr.panel import Axes, Panel
from cpxr.remedies import option
from cpxr.result import Blueprint, assemble, check_names, raise_warnings

_GO_ON = f" With {option('on_error', 'mark')} the other members are analysed all the same."
_CHUNK_BYTES = 64 * 2**20


def run(
    kernel: Callable[..., Outcome],
    panel: Panel,
    blueprint: Blueprint,
    on_error: str,
    extras: Sequence[xr.Variable] = (),
) -> xr.Dataset:
    """Call ``kernel(values, *extras)`` for each member and assemble the result.

    ``values`` is a (time, cross-section...) array of doubles. Each of ``extras`` has the
    panel's batch dimensions first, then time.
    """
    return run_stacks(partial(alone, kernel), 1, panel, blueprint, on_error, extras)


def run_stacks(
    kernel: StackKernel[Outcome],
    size: int,
    panel: Panel,
    blueprint: Blueprint,
    on_error: str,
    extras: Sequence[xr.Variable] = (),
    processes: bool = False,
    any_layout: bool = False,
) -> xr.Dataset:
    """The same for a kernel that takes up to ``size`` members at once, along a first axis.

    ``processes`` is for a kernel that spends too long in the interpreter to gain from threads.
    ``any_layout`` is as in ``over_members``.
    """
    check_choice("on_error", on_error, ("raise", "mark"))
    axes = panel.axes
    blueprint, renamed = blueprint.giving_way(axes)
    check_names(blueprint, axes)
    if renamed:
        kernel = partial(_renaming, kernel, renamed)
    job = _Job(kernel, size, blueprint, axes, on_error, processes, any_layout)
    inputs = [panel.data, *extras]
    # A lone member whose shape the data decide cannot be described before it is computed.
    if panel.data.chunks is not None and (axes.batch or not blueprint.ragged):
        arrays = _run_lazily(job, inputs)
    else:
        positions = np.arange(math.prod(axes.shape(axes.batch))).reshape(axes.shape(axes.batch))
        arrays = job.run_block(positions, *(variable.values for variable in inputs))
        if on_error == "raise" and (arrays["status"] != "ok").all():
            raise naming_member(axes, 0, InputError(arrays["status"].flat[0]))
    result = assemble(blueprint, axes, arrays)
    raise_warnings(result.attrs["warnings"].splitlines())
    return result


def _renaming(
    kernel: StackKernel[Outcome], names: dict[str, str], *stacks: np.ndarray
) -> Iterator[tuple[np.ndarray, Outcome]]:
    for members, outcome in kernel(*stacks):
        yield members, {names.get(name, name): value for name, value in outcome.items()}


def naming_member(axes: Axes, position: int, error: object, advice: str = "") -> InputError:
    """In a batch, say which member an error is about."""
    if isinstance(error, InputError) and not axes.batch:
        return error
    message = error.message if isinstance(error, InputError) else error
    return InputError(f"{axes.member_name(position)}: {message}{advice}")


@dataclass(frozen=True)
class _Job:
    kernel: StackKernel[Outcome]
    size: int
    blueprint: Blueprint
    axes: Axes
    on_error: str
    processes: bool
    any_layout: bool

    def run_block(self, positions: np.ndarray, *blocks: np.ndarray) -> dict[str, np.ndarray]:
        sheet = Sheet(self.blueprint, self.axes, positions.shape)

        def write(parts: list[Part[Outcome]]) -> list[Part[Outcome]]:
            if self.on_error == "raise" and (fault := first_fault(parts, positions.ndim)):
                position = int(positions.flat[fault.members[0]])
                raise naming_member(self.axes, position, fault.output, _GO_ON)
            for members, output in parts:
                outcome = {"status": output.message} if isinstance(output, InputError) else output
                sheet.write(members, outcome)
            return []

        over_members(
            self.kernel, blocks, positions.ndim, self.size, write, self.processes, self.any_layout
        )
        return sheet.arrays()


def _run_chunk(job: _Job, positions: np.ndarray, *blocks: np.ndarray) -> tuple[np.ndarray, ...]:
    with inside_task():
        arrays = job.run_block(np.asarray(positions), *blocks)
    return tuple(arrays[name] for name in job.blueprint.all_fields)


def _run_lazily(job: _Job, inputs: Sequence[xr.Variable]) -> dict[str, Any]:
    spare_lazy_text()
    axes, fields = job.axes, job.blueprint.all_fields
    batch = list(axes.batch)
    cores = [[dim for dim in variable.dims if dim not in batch] for variable in inputs]
    data = inputs[0]
    # Joining the chunks along time must not make a chunk of many members too big for a worker.
    room = max(1, _CHUNK_BYTES // (8 * math.prod(data.sizes[dim] for dim in cores[0])))
    chunks: dict[Any, Any] = {}
    for dim in reversed(batch):
        largest = max(data.chunksizes[dim])
        chunks[dim] = data.chunksizes[dim] if largest <= room else room
        room = max(1, room // largest)
    shape = axes.shape(batch)
    positions = xr.Variable(batch, np.arange(math.prod(shape)).reshape(shape)).chunk(chunks)
    blocks = [
        v.chunk({**chunks, **dict.fromkeys(core, -1)})
        for v, core in zip(inputs, cores, strict=True)
    ]
    outputs = xr.apply_ufunc(
        partial(_run_chunk, job),
        positions,
        *blocks,
        input_core_dims=[[], *cores],
        output_core_dims=[spec.dims for spec in fields.values()],
        dask="parallelized",
        output_dtypes=[dtype_of(spec) for spec in fields.values()],
        dask_gufunc_kwargs={"output_sizes": {d: len(v) for d, v in job.blueprint.coords.items()}},
    )
    return {name: output.data for name, output in zip(fields, outputs, strict=True)}
