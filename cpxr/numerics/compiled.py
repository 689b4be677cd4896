"""Loops that Numba compiles at their first call, and keeps on disk for later processes.

Numba itself is imported only then, so a program that calls none of them does not pay for it.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
_NOTICE = "cpxr is compiling its loops for this machine. That takes about 20 seconds, once."


@cache
def _give_notice() -> None:
    if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        print(_NOTICE, file=sys.stderr)


class Compiled:
    """The function may not allocate: its caller hands it the arrays to work in."""

    def __init__(self, function: Any, any_order: bool) -> None:
        self._function, self._any_order = function, any_order
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    def _jit(self, **options: Any) -> Any:
        import numba

        flags = {"reassoc"} if self._any_order else False
        options |= {
            "error_model": "numpy",
            "fastmath": flags,
            "_nrt": False,
            "no_cfunc_wrapper": True,
        }
        return numba.njit(**options)(self._function)

    @cached_property
    def dispatcher(self) -> Any:
        self._function.__qualname__ = f"{self._function.__name__}_{self.edition()}"
        try:
            return self._jit(nogil=True, cache=True)
        except RuntimeError:  # no folder can be written to
            return self._jit(nogil=True)

    @cached_property
    def _as_callee(self) -> Any:
        """Needed only while a caller is compiled, whose cache then holds it."""
        _give_notice()
        return self._jit(no_cpython_wrapper=True)

    @property
    def _numba_type_(self) -> Any:
        """By this Numba lets one compiled function call another."""
        return self._as_callee._numba_type_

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
