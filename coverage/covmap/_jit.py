"""The numba decorators that all kernels share.

There is no `fastmath`: vector and scalar code must round alike, or a pixel's value would depend on
where its tile begins.
"""

import contextlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    # With no writable cache folder numba raises RuntimeError; it then compiles in each process.
    with contextlib.suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
        # numba watches the function's own file only, and would keep stale code from the others.
        index = compiled._cache._cache_file
        files = sorted(_files_behind(function.__module__, set()))
        index._source_stamp = (index._source_stamp, [Path(f).stat().st_mtime for f in files])
    return cast(_Function, compiled)


def device(function: _Function) -> _Function:
    """Compile a function that only kernels call. It has no Python entry, so it compiles faster."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def inline(function: _Function) -> _Function:
    """Like `device`, for a small function that must be inlined if its caller is to vectorise."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(forceinline=True, **options)(function))


def _files_behind(module_name: str, seen: set[str]) -> set[str]:
    """The source files of the compiled functions that a module imports by name, at any depth."""
    module = sys.modules[module_name]
    if module.__file__ and module.__file__ not in seen:
        seen.add(module.__file__)
        for value in list(vars(module).values()):
            if isinstance(value, Dispatcher):
                _files_behind(value.py_func.__module__, seen)
    return seen
