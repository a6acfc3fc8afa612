"""The two decorators that compile with numba, and a hint for the processor's cache.

Compiled code never allocates: the caller passes every array. That lets numba drop reference
counting, which would cost more than the arithmetic, and it keeps the first compilation short.
"""

import inspect
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.types.misc import unliteral
from numba.extending import intrinsic

from meshdepth.errors import OptionError
from meshdepth.runtime.progress import announce_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
Unrolled = tuple[int, ...]
Index = int | np.integer  # Compiled code keeps whichever kind of integer it is given.

# Of fastmath only fused multiply-adds, since inf and nan are sentinels. The numpy error model divides by
# zero without raising.
_OPTIONS = {
    "fastmath": {"contract"},
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_KERNEL_OPTIONS: dict[str, Any] = dict(_OPTIONS)
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
if (0, 62) <= numba.version_info.short <= (0, 68):
    from meshdepth.runtime.compiler import HelperCompiler, KernelCompiler

    _KERNEL_OPTIONS["pipeline_class"], _HELPER_OPTIONS["pipeline_class"] = KernelCompiler, HelperCompiler


def inline(function: Function) -> Function:
    """Compile a helper that only compiled code calls."""
    compiled = numba.njit(**_HELPER_OPTIONS)(function)
    if template_for := getattr(compiled, "get_call_template", None):
        # numba would compile it again for each constant argument, which inlining folds anyway.
        compiled.get_call_template = lambda types, named: template_for(tuple(map(unliteral, types)), named)
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse_to_interpret)
    # numba names the cache file after the function and watches only the function's own file.
    function.__qualname__ += f"_{_checksum_of_helpers(function):08x}"
    compiled = numba.njit(**_KERNEL_OPTIONS)(function)
    _Announcer.kernels.add(compiled)
    # Where the package is read-only numba uses the user's cache folder, and raises if that is too.
    with suppress(RuntimeError):
        compiled.enable_caching()
        if cache := getattr(compiled, "_cache", None):
            _skip_compiler_setup(cache)
            _survive_damage(cache)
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
        # Where the stride is known now, it need not take a register.
        is_packed = array.ndim == 1 and array.layout == "C"
        size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(array.dtype)))
        offset = builder.mul(row, size if is_packed else builder.extract_value(view.strides, 0))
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


def _survive_damage(cache: Any) -> None:
    """Compile again if a cache file was emptied or cut short, and carry on if the disk is full."""
    load, save = cache.load_overload, cache.save_overload

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:  # A broken pickle can raise nearly anything.
            cache.disable()
            with suppress(OSError):
                cache.flush()
                cache.enable()
            return None

    def save_overload(signature: Any, result: Any) -> None:
        with suppress(OSError):
            save(signature, result)

    cache.load_overload, cache.save_overload = load_overload, save_overload


def _refuse_to_interpret(*arguments: Any) -> None:
    raise OptionError(
        "NUMBA_DISABLE_JIT is set, but meshdepth's kernels work on raw memory and run only compiled. "
        "Unset that environment variable."
    )


class _Announcer(event.Listener):
    """Passes on which kernel numba is about to compile."""

    kernels: ClassVar[set[Any]] = set()

    def on_start(self, compiling: Any) -> None:
        if (compiled := compiling.data["dispatcher"]) in self.kernels:
            types = zip(inspect.signature(compiled.py_func).parameters, compiling.data["args"], strict=False)
            given = [name for name, kind in types if kind != numba.none]
            announce_compiling(compiled.py_func.__module__, given)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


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
