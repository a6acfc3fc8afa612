"""The two decorators that compile with numba.

Compiled code never allocates: the caller passes every array. That lets numba drop reference
counting, which would cost more than the arithmetic, and it keeps the first compilation short.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: inf and nan are sentinels. The numpy error model divides by zero without raising.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a helper that only compiled code calls."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # numba names the cache file after the function and watches only the function's own file.
    function.__qualname__ += f"_{_checksum_of_helpers(function):08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return numba.njit(**_OPTIONS)(function)


def _checksum_of_helpers(function: Callable[..., Any]) -> int:
    """Checksum of every file whose compiled helpers the function's module can reach."""
    files, pending = {__file__}, [function.__globals__]
    while pending:
        for value in pending.pop().values():
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                namespace = value.py_func.__globals__
                if namespace["__file__"] not in files:
                    files.add(namespace["__file__"])
                    pending.append(namespace)
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in sorted(files)))
