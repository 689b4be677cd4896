"""Loops that Numba compiles at their first call, and keeps on disk for later processes.

Numba itself is imported only then, so a program that calls none of them does not pay for it.
"""

import contextlib
import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast, get_args

import numpy as np

from cpxr.numerics.progress import is_watched

F = TypeVar("F", bound=Callable[..., Any])
_NOTICE = "cpxr is compiling its loops for this machine. That takes 5 to 20 seconds, once."


@cache
def _give_notice() -> None:
    if is_watched():
        print(f"\r{_NOTICE}", file=sys.stderr)


def _layout(kind: Any) -> list[Any]:
    """The field names of the named tuples in a type, at any depth."""
    fields = getattr(kind, "_fields", ())
    inner = getattr(kind, "__annotations__", {}).values() if fields else get_args(kind)
    return [*fields, *map(_layout, inner)]


class Compiled:
    """A function that is compiled at its first call. It may not allocate any array."""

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
            "no_rewrites": True,  # they serve array expressions, and slow the compiling
        }
        return numba.njit(**options)(self._function)

    @cached_property
    def dispatcher(self) -> Any:
        """Numba names its cache after the function, so each ``edition`` has a separate one."""
        self._function.__qualname__ = f"{self._function.__name__}_{self.edition()}"
        dispatcher = self._jit(nogil=True)
        # No folder can be written to, or this Numba keeps its cache in another way.
        with contextlib.suppress(Exception):
            from cpxr.numerics.compiled_cache import CheckedCache

            dispatcher._cache = CheckedCache(self._function)
        return dispatcher

    @cached_property
    def _as_callee(self) -> Any:
        """The version that compiled callers link to. It is kept in their caches, not in its own."""
        _give_notice()
        return self._jit(no_cpython_wrapper=True)

    @property
    def _numba_type_(self) -> Any:
        """Numba reads this attribute, which lets one compiled function call another."""
        return self._as_callee._numba_type_

    def edition(self) -> str:
        """A digest of the code, and of the constants, tuples and compiled functions that it uses.

        Numba would miss a change in a tuning record, or in the order of a named tuple's fields.
        """
        code = self._function.__code__
        parts = [code.co_code, code.co_consts, code.co_names, self._any_order]
        parts += [
            self._function.__defaults__,
            *map(_layout, self._function.__annotations__.values()),
        ]
        for used in map(self._function.__globals__.get, code.co_names):
            if isinstance(used, Compiled):
                parts.append(used is self or used.edition())  # an attribute may have its name
            elif isinstance(used, np.ndarray):  # whose text leaves out digits and entries
                parts.append((used.dtype, used.shape, used.tobytes()))
            elif callable(used):
                parts.append(_layout(used))
            elif not inspect.ismodule(used):
                parts.append(used)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def compiled(function: F) -> F:
    """Compile with strict rounding, so the bits do not depend on how rows are split among calls."""
    return cast(F, Compiled(function, any_order=False))


def compiled_sums(function: F) -> F:
    """Compile with sums in any order, which is faster. The order depends only on their length."""
    return cast(F, Compiled(function, any_order=True))


def plain(values: Any) -> np.ndarray:
    """Writable doubles in C order. Any other kind of array would be compiled for again."""
    array = np.ascontiguousarray(values, float)
    return array if array.flags.writeable else array.copy()
