"""Loops that Numba compiles at their first call, and keeps on disk for later processes.

Numba itself is imported only then, so a program that calls none of them does not pay for it.
"""

import hashlib
import inspect
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
_lock = threading.RLock()


class Compiled:
    def __init__(self, function: Any, any_order: bool) -> None:
        self._function, self._any_order = function, any_order
        self._dispatcher: Any = None
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """By this Numba lets one compiled function call another."""
        return self.dispatcher._numba_type_

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            import numba

            flags = {"reassoc"} if self._any_order else False
            options: Any = {
                "nogil": True,
                "error_model": "numpy",
                "fastmath": flags,
                "_nrt": False,
                "no_cfunc_wrapper": True,
            }
            with _lock:
                if self._dispatcher is None:
                    self._function.__qualname__ = f"{self._function.__name__}_{self.edition()}"
                    try:
                        self._dispatcher = numba.njit(cache=True, **options)(self._function)
                    except RuntimeError:  # no folder can be written to
                        self._dispatcher = numba.njit(**options)(self._function)
        return self._dispatcher

    def edition(self) -> str:
        """A digest of its constants and callees too: Numba looks only at the function's file."""
        code = self._function.__code__
        parts = [code.co_code, code.co_consts, code.co_names, self._any_order]
        for used in map(self._function.__globals__.get, code.co_names):
            if isinstance(used, Compiled):
                parts.append(used.edition())
            elif not (inspect.ismodule(used) or callable(used)):
                parts.append(used)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def compiled(function: F) -> F:
    """It rounds as written, so it gives the same bits however its rows are divided among calls."""
    return cast(F, Compiled(function, any_order=False))


def compiled_sums(function: F) -> F:
    """It may add in any order, which is faster. The order depends only on the number of terms."""
    return cast(F, Compiled(function, any_order=True))


def plain(values: Any) -> np.ndarray:
    """Writable doubles in C order. Any other kind of array would be compiled for again."""
    array = np.ascontiguousarray(values, float)
    return array if array.flags.writeable else array.copy()
