"""Hand the members of a batch to a kernel in stacks, and trace an error back to its member.

A stack has the members along its first axis. It saves the interpreter's time and changes no number.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from cpxr.errors import InputError, TooLittleData
from cpxr.numerics.parallel import run_tasks
from cpxr.numerics.processes import run_with_processes

Output = TypeVar("Output")
# From stacks of the data and of any extras to outputs, each with its members' places in the stack.
StackKernel: TypeAlias = Callable[..., Iterable[tuple[np.ndarray, Output]]]

FIRST = np.zeros(1, int)
_STACK_VALUES = 250_000  # of the data in one stack: its working arrays stay in the cache
_WORTH_A_THREAD = 50_000  # values in a stack; smaller ones would only fight for the interpreter
_HEAP = 30_000_000  # bytes; just below the largest block that moves glibc's thresholds
_LONG_BATCH = 4  # stacks
_PARTS = 8  # into which a stack is cut when it fails


class Part(NamedTuple, Generic[Output]):
    """What a kernel gave for these members, or the reason why one of them has nothing."""

    members: np.ndarray
    output: Output | InputError


class SomeTooSparse(TooLittleData):
    """A kernel knows which members lack data, so the others can stay in one stack."""

    def __init__(self, marks: np.ndarray) -> None:
        super().__init__("Too much is missing.")
        self.marks = marks


def alone(kernel: Callable[..., Output], *stacks: np.ndarray) -> list[tuple[np.ndarray, Output]]:
    """A kernel of one member's arrays, for stacks of one."""
    return [(FIRST, kernel(*(stack[0] for stack in stacks)))]


def stack_size(member_shape: Sequence[int]) -> int:
    return max(_STACK_VALUES // math.prod(member_shape), 1)


def taken(array: np.ndarray, batch_ndim: int, members: np.ndarray) -> np.ndarray:
    """These members, numbered through all the batch dimensions, as a stack of doubles."""
    if not batch_ndim:
        return np.ascontiguousarray(array, float)[None]
    return np.ascontiguousarray(array[np.unravel_index(members, array.shape[:batch_ndim])], float)


def _viewed(array: np.ndarray, batch_ndim: int, members: np.ndarray) -> np.ndarray:
    """``taken`` for consecutive members, in the caller's own memory where its layout allows."""
    shape, strides = array.shape[:batch_ndim], array.strides[:batch_ndim]
    is_even = all(strides[at - 1] == strides[at] * shape[at] for at in range(1, batch_ndim))
    if not (is_even and array.dtype == float):
        return taken(array, batch_ndim, members)
    return array.reshape(-1, *array.shape[batch_ndim:])[members[0] : members[-1] + 1]


def over_members(
    kernel: StackKernel[Output],
    arrays: Sequence[np.ndarray],
    batch_ndim: int,
    size: int,
    keep: Callable[[list[Part[Output]]], list[Part[Output]]],
    processes: bool = False,
    any_layout: bool = False,
) -> list[Part[Output]]:
    """Run in stacks of up to ``size``. ``keep`` sees each one's parts, to use or refuse.

    The cores are used through threads, or else through ``processes`` if the work lasts. The stacks
    are contiguous, unless the kernel gives the same bits for ``any_layout``.
    """
    count = math.prod(arrays[0].shape[:batch_ndim])
    # The first stack's time says little of the others', so it is best soon over.
    first = 1 if processes and count > _LONG_BATCH * size else size
    ranges = np.split(np.arange(count), range(first, count, size))
    take = partial(_viewed if any_layout and size > 1 else taken, batch_ndim=batch_ndim)
    task, analyse = partial(_run_range, arrays, take, keep), partial(_analyse, kernel)
    caption = "Analysing the batch" if batch_ndim else "Analysing"
    if processes:
        done = run_with_processes(task, analyse, ranges, caption)
    else:
        threads = arrays[0].size * size >= _WORTH_A_THREAD * count
        done = run_tasks(partial(task, analyse), ranges, progress=caption, threads=threads)
    return list(chain.from_iterable(done))


def first_fault(parts: Iterable[Part[Output]], batch_ndim: int) -> Part[Output] | None:
    """The first member whose error stops the work. In a batch, too little data does not."""
    faults = [
        part
        for part in parts
        if isinstance(part.output, InputError)
        and not (batch_ndim and isinstance(part.output, TooLittleData))
    ]
    return min(faults, key=lambda part: part.members[0], default=None)


def _run_range(
    arrays: Sequence[np.ndarray],
    take: Callable[..., np.ndarray],
    keep: Callable[[list[Part[Output]]], list[Part[Output]]],
    analyse: Callable[..., list[Part[Output]]],
    members: np.ndarray,
) -> list[Part[Output]]:
    return keep(analyse([take(array, members=members) for array in arrays], members))


def _analyse(
    kernel: StackKernel[Output], stacks: list[np.ndarray], members: np.ndarray
) -> list[Part[Output]]:
    _keep_the_heap()
    groups = [np.arange(len(members))]
    if len(members) > 1:  # land in an ocean grid would make every stack fail
        table = stacks[0].reshape(len(members), -1)
        still = _is_still(table[:, :4].T.copy())  # a few values clear most members
        still[still] = _is_still(table[still].T)
        groups = _set_apart(groups[0], still)
    return list(chain(*(_attempt(kernel, stacks, members, group) for group in groups)))


@cache
def _keep_the_heap() -> None:
    """Until a large block has been freed, glibc returns each working array to the system.

    It then pays to get it back. This one is never touched, so it costs no memory.
    """
    np.empty(_HEAP, np.uint8)


def _is_still(columns: np.ndarray) -> np.ndarray:
    return np.asarray(~(np.fmax.reduce(columns) > np.fmin.reduce(columns)))


def _set_apart(group: np.ndarray, marks: np.ndarray) -> list[np.ndarray]:
    return [group[~marks], *group[marks, None]]


def _attempt(
    kernel: StackKernel[Output], stacks: list[np.ndarray], members: np.ndarray, group: np.ndarray
) -> Iterator[Part[Output]]:
    if not len(group):
        return
    try:
        outputs = list(kernel(*(s if len(group) == len(s) else s[group] for s in stacks)))
    except InputError as error:
        if len(group) == 1:
            yield Part(members[group], error)
            return
        if isinstance(error, SomeTooSparse):
            parts = _set_apart(group, error.marks)
        else:
            parts = np.array_split(group, _PARTS)
    else:
        yield from (Part(members[group[places]], output) for places, output in outputs)
        return
    for part in parts:  # only now has the error let go of the failed attempt's arrays
        yield from _attempt(kernel, stacks, members, part)
