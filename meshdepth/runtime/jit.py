"""The two decorators that compile with numba, and a hint for the processor's cache.

Compiled code never allocates: the caller passes every array. That lets numba drop reference
counting, which would cost more than the arithmetic, and it keeps the first compilation short.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Unrolled = tuple[int, ...]
Index = int | np.integer  # Compiled code keeps whichever kind of integer it is given.

# No fastmath: inf and nan are sentinels. The numpy error model divides by zero without raising.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a helper that only compiled code calls."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # numba names the cache file after the function and watches only the function's own file.
    function.__qualname__ += f"_{_checksum_of_helpers(function):08x}"
    compiled = numba.njit(**_OPTIONS)(function)
    # Where the package is read-only numba uses the user's cache folder, and raises if that is too.
    with suppress(RuntimeError):
        compiled.enable_caching()
        _skip_compiler_setup(compiled._cache)
    return compiled


def unrolled(count: int) -> Unrolled:
    """A small count as the length of a tuple. That is part of its type, so a kernel's loops unroll."""
    return (0,) * count


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """``prefetch(array, index)`` starts to load that row into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        row = context.cast(builder, arguments[1], index, numba.intp)
        offset = builder.mul(row, builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(hint, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(array, index), generate


def _skip_compiler_setup(cache: Any) -> None:
    """Load cached code without first loading numba's compiler, which takes longer than a small solve.

    Code that allocates nothing does not need it. A numba without these private names loads as usual.
    """
    if not (hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors")):
        return

    def load_overload(signature: Any, context: Any) -> Any:
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload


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
