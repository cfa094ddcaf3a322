"""How kernels are compiled: cached on disk, free of the GIL, and without checks for division by zero."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event

from psp._support.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence except "no NaN" and "no infinity": searches compare against both.
_FAST_MATH = {"afn", "arcp", "contract", "nsz", "reassoc"}
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python may call."""
    # numba notices changes to a kernel's own file only, so its name in the cache covers all that the file imports.
    function.__qualname__ += f"_{_sources_digest(function.__module__)}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It has no Python wrapper and counts no references, so it compiles sooner and is cheaper to call.
    """
    return cast(Function, _for_any_value(njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)))


def merged(function: Function) -> Function:
    """For a function with one caller, of which it becomes a part, so that numba does not optimise it twice."""
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Like `inner`, for a few lines that must be merged into their caller's loop."""
    compiled = njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)
    return cast(Function, _for_any_value(compiled))


def _for_any_value(dispatcher: Any) -> Any:
    """Keep numba from compiling the function anew for each constant that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: resolve(tuple(map(types.unliteral, arguments)), named)
    return dispatcher


@cache
def _source(module: str) -> str:
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _sources_digest(module: str) -> str:
    modules = [module, "psp._kernels.simd"]
    for name in modules:
        modules += sorted(set(re.findall(r"^from (psp\.[\w.]+) import", _source(name), re.MULTILINE)) - set(modules))
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()[:8]


class _CompilationNotice(event.Listener):
    """numba sends this event only when it really compiles, not when it loads from its cache."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("psp."):
            self.given = True
            announce("Compiling psp's kernels for this processor. This takes up to a minute, once")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
