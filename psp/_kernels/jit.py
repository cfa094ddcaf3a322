"""How kernels are compiled: cached on disk, free of the GIL, and without checks for division by zero."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable

from psp._kernels.checked_cache import CheckedCache
from psp._kernels.sources import sources_digest
from psp._support.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence except "no NaN" and "no infinity": searches compare against both.
_FAST_MATH = {"afn", "arcp", "contract", "nsz", "reassoc"}
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
# `_nrt=False`, which `register_jitable` documents, turns off allocation and the counting of references.
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python may call."""
    return _cached(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no array. With no references to count, one of many arrays compiles and starts sooner."""
    return _cached(function, _OPTIONS | {"_nrt": False})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    # numba renews its cache when a kernel's own file changes, and cannot be told of other files. It names the cache
    # after the function, so a name that covers all the imported sources renews it for them too.
    function.__qualname__ += f"_{sources_digest(Path(inspect.getfile(function)))}"
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        dispatcher._cache = CheckedCache(function)  # where `cache=True` puts numba's own
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It has no Python wrapper and counts no references, so it compiles sooner and is cheaper to call. Under `njit` it
    would be compiled anew for each integer constant that it is called with; `register_jitable` goes by type alone.
    """
    return cast(Function, register_jitable(**_INNER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Like `inner`, for a few lines that must be merged into their caller's loop."""
    return cast(Function, register_jitable(forceinline=True, **_INNER_OPTIONS)(function))


def merged(function: Function) -> Function:
    """For a function with one caller, of which it becomes a part, so that numba does not optimise it twice."""
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


@cache
def announce_compilation() -> None:
    """Explain the wait, once."""
    announce("Compiling psp's kernels for this processor. This takes up to a minute, once")


class _CompilationNotice(event.Listener):
    """numba's event API reports real compilations only, not loads from its cache."""

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("psp."):
            announce_compilation()

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
