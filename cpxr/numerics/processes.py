"""Further processes, for long work that spends too long in the interpreter to gain from threads.

They are plain subprocesses, since a pool of the standard library would run the user's script again
in each. They only help: the caller never waits for one to start, and does the work of one that
fails, so the results and the errors are the same without them.
"""

import contextlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar, cast

import cloudpickle

from cpxr.errors import InputError
from cpxr.numerics import parallel
from cpxr.numerics.progress import Stage, stage

Item = TypeVar("Item")
Output = TypeVar("Output")
Value = TypeVar("Value")

_WORTH_A_PROCESS = 5.0  # seconds of work left for each; one takes about 2 to start
_MOST = 4  # with the caller's own, since each holds about 300 MB
_PIPE = 2**20  # bytes, the most that Linux allows by default
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def run_with_processes(
    task: Callable[[Callable[..., Value], Item], Output],
    work: Callable[..., Value],
    items: Sequence[Item],
    progress: str,
) -> list[Output]:
    """``task(work, item)`` for each item, in order.

    The tasks run in this process. Once they prove long, some get a stand-in for ``work``, which
    calls it in another.
    """
    room, done, timed = _most_processes() - 1, list[Output](), 0.0
    with (
        parallel.single_blas_thread(),
        stage(None if parallel.is_worker() else progress, len(items)) as shown,
    ):
        for item in items:
            left = len(items) - len(done)
            seconds = timed / max(len(done) - 1, 1) * left
            if count := min(room, left - 1, int(seconds / _WORTH_A_PROCESS)):
                return done + _helped(task, work, items[len(done) :], count, shown)
            started = time.monotonic()
            done.append(task(work, item))
            shown.done += 1
            if len(done) > 1:  # the first also pays for imports and for compiling
                timed += time.monotonic() - started
    return done


def _most_processes() -> int:
    """One where the cores are shared out already, or where there is no Python to start."""
    asked = os.environ.get("CPXR_PROCESSES") or str(_MOST)
    if not (asked.isdecimal() and int(asked)):
        raise InputError(f"CPXR_PROCESSES is {asked!r}. Set it to a count from 1, or unset it.")
    is_python = "python" in Path(sys.executable or "").name.lower()
    if parallel.is_worker() or multiprocessing.parent_process() or not is_python:
        return 1
    return min(int(asked), parallel.cores())


def _helped(
    task: Callable[[Callable[..., Value], Item], Output],
    work: Callable[..., Value],
    items: Sequence[Item],
    count: int,
    shown: Stage,
) -> list[Output]:
    helpers, thread = [_Helper(work) for _ in range(count)], threading.local()
    idle = list(helpers)

    def prepare() -> None:
        thread.work = idle.pop().started()

    def run(item: Item) -> Output:
        return task(getattr(thread, "work", work), item)

    def release() -> None:
        for helper in helpers:
            helper.stop()

    return parallel.shared_out(run, items, count, shown, prepare, release)


def _import_path() -> list[str]:
    """The caller's, without the working directory, which may have changed since its imports."""
    folders = [str(folder) for folder in sys.path if Path(folder).is_absolute()]
    home = str(Path(__file__).parents[2])
    return folders if home in folders else [home, *folders]


class _Helper(Generic[Value]):
    """A process that is sent ``work`` once, and then the arguments of each call."""

    def __init__(self, work: Callable[..., Value]) -> None:
        self._work, self._stopped = work, False
        self._process: Any = None
        with contextlib.suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, *_import_path()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pipesize=_PIPE,
            )

    def started(self) -> "_Helper[Value]":
        """Wait until it has imported what the work needs, or has failed to."""
        with contextlib.suppress(Exception):
            self._reply_to(self._work)
        return self

    def __call__(self, *arguments: Any) -> Value:
        with contextlib.suppress(Exception):
            return cast(Value, self._reply_to(arguments))
        if self._stopped:
            raise CancelledError
        return self._work(*arguments)

    def _reply_to(self, request: Any) -> Any:
        try:
            _send(request, self._process.stdin)
            return _receive(self._process.stdout)
        except Exception:
            self._end()  # half a message may be left in a pipe
            raise

    def stop(self) -> None:
        self._stopped = True
        self._end()

    def _end(self) -> None:
        if self._process:
            with contextlib.suppress(OSError), self._process:  # which closes its pipes and waits
                self._process.kill()


def serve() -> None:
    """A helper's side. Any error ends it, and so does the end of its caller."""
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    work, reply = _receive(requests), None
    with parallel.inside_task():
        while True:
            _send(reply, replies)
            reply = work(*_receive(requests))


def _send(message: Any, pipe: BinaryIO) -> None:
    """In one piece, since a thread must wait for the interpreter after each read or write."""
    pickle.dump(cloudpickle.dumps(message), pipe)
    pipe.flush()


def _receive(pipe: BinaryIO) -> Any:
    return pickle.loads(pickle.load(pipe))
