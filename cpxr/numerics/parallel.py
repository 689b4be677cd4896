"""Spend cores on independent tasks instead of on threaded BLAS, which slows small problems."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from cpxr.numerics.progress import Stage, stage

Item = TypeVar("Item")
Output = TypeVar("Output")

_lock = threading.Lock()
_limiters: list[Any] = []
_thread = threading.local()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be seen

    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The last of any overlapping callers restores the setting.

    Apple's Accelerate is beyond the reach of threadpoolctl, and keeps its threads.
    """
    if getattr(_thread, "is_worker", False):  # its task holds the limit already
        yield
        return
    with _lock:
        _limiters.append(None if _limiters else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if (limiter := _limiters.pop()) is not None:
                limiter.restore_original_limits()


@contextmanager
def inside_task() -> Iterator[None]:
    """Mark this thread as one of several workers, so that nested work stays on it."""
    before = getattr(_thread, "is_worker", False)
    with single_blas_thread():
        _thread.is_worker = True
        try:
            yield
        finally:
            _thread.is_worker = before


def _as_task(function: Callable[[Item], Output], item: Item) -> Output:
    with inside_task():
        return function(item)


class _Crew:
    """Ctrl-C reaches only the main thread. This passes it on, so no kernel need look for it."""

    def __init__(self) -> None:
        self._lock, self._busy, self._stopped = threading.Lock(), set[int](), False
        self.threads = set[threading.Thread]()

    def work(self, function: Callable[[Item], Output], item: Item) -> Output:
        me = threading.get_ident()
        with self._lock:
            self.threads.add(threading.current_thread())
            if self._stopped:
                raise CancelledError
            self._busy.add(me)
        try:
            return function(item)
        finally:
            with self._lock:
                self._busy.discard(me)

    def interrupt(self) -> None:
        with self._lock:
            self._stopped = True
            for thread in self._busy:
                _raise_in(thread, ctypes.py_object(KeyboardInterrupt))


def _raise_in(thread: int, exception: Any) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _from_distributed(getter: str) -> Any:
    distributed = sys.modules.get("distributed")
    try:
        return distributed and getattr(distributed, getter)()
    except ValueError:
        return None


def is_worker() -> bool:
    """A dask task counts: if it waited for subtasks, it would hold the thread that they need."""
    return getattr(_thread, "is_worker", False) or _from_distributed("get_worker") is not None


def available_cores() -> int:
    """Those of this machine, or of the current cluster if tasks can go there and it has more."""
    client = None if is_worker() else _from_distributed("default_client")
    return max(cores(), sum(client.nthreads().values()) if client else 0)


def run_tasks(
    function: Callable[[Item], Output],
    items: Sequence[Item],
    *,
    progress: str | None = None,
    threads: bool = True,
    most: int = sys.maxsize,
    cluster: bool = False,
) -> list[Output]:
    """Apply ``function`` to each item and keep the order.

    Parameters
    ----------
    progress
        A caption, to show the progress of work that lasts.
    threads
        Whether the tasks spend long enough outside the interpreter to gain from threads.
    most
        The most threads that they gain from.
    cluster
        Whether to send the tasks to the current ``dask.distributed`` client, if there is one.
    """
    nested = is_worker()
    with single_blas_thread(), stage(None if nested else progress, len(items)) as shown:
        if len(items) < 2 or nested:
            return [function(item) for item in items]
        if cluster and (client := _from_distributed("default_client")):
            futures = client.map(partial(_as_task, function), items, pure=False)
            try:
                return _collect((future.result() for future in futures), shown)
            except BaseException:
                client.cancel(futures)
                raise
        if not threads or cores() == 1:
            return _collect(map(function, items), shown)
        return shared_out(function, items, min(cores(), len(items), most) - 1, shown)


def shared_out(
    function: Callable[[Item], Output],
    items: Sequence[Item],
    helpers: int,
    shown: Stage,
    prepare: Callable[[], None] | None = None,
    release: Callable[[], None] = lambda: None,
) -> list[Output]:
    """The outputs in order, from this thread and ``helpers`` more.

    This thread works too, since each further one keeps a heap of its own. Those first call
    ``prepare``. At the end, ``release`` must free them from anything that they wait for.
    """
    crew, futures = _Crew(), list[Future[Output]]()
    pool, task = ThreadPoolExecutor(helpers, initializer=prepare), partial(_as_task, function)
    try:
        with suppress(RuntimeError):  # no thread can start once the main one has ended
            futures.extend(pool.submit(crew.work, task, item) for item in items)
        futures += [Future() for _ in items[len(futures) :]]
        return _collect(_lending_a_hand(task, items, futures), shown)
    except (KeyboardInterrupt, SystemExit):
        crew.interrupt()
        raise
    finally:
        release()
        pool.shutdown(cancel_futures=True)
        for thread in list(crew.threads):  # the pool forgets one whose start was interrupted
            thread.join()


def _lending_a_hand(
    task: Callable[[Item], Output], items: Sequence[Item], futures: list[Future[Output]]
) -> Iterator[Output]:
    """While the next output is not ready, take over a task that no thread has begun."""
    taken_over = (at for at in range(len(items)) if futures[at].cancel())
    for turn in range(len(items)):
        while not futures[turn].done() and (at := next(taken_over, None)) is not None:
            futures[at] = Future()
            try:
                futures[at].set_result(task(items[at]))
            except Exception as error:  # an earlier task's error must come first
                futures[at].set_exception(error)
                taken_over.close()
        yield futures[turn].result()


def _collect(outputs: Iterable[Output], shown: Stage) -> list[Output]:
    done = []
    for output in outputs:
        done.append(output)
        shown.done += 1
    return done
