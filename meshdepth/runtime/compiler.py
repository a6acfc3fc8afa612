"""Shortcuts through numba's compiler, which shorten the first run and leave the kernels as fast.

numba treats each helper as a program of its own: it optimizes it twice and makes machine code of it, only to
do the same again inside every caller. Here a helper is just simplified, and waits for its kernel.

This builds on numba's private classes, so `jit` uses it only with the releases that it was tried on.
"""

import gc
from types import CodeType, SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# Passes for what kernels do not have: arrays made on the fly, with blocks, and numba's own inlining.
_IDLE_PASSES = {"WithLifting", "InlineInlinables", "NopythonRewrites", "RewriteDynamicRaises"}
_CLOSURE_PASSES = {"InlineClosureLikes", "MakeFunctionToJitFunction"}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _HelperLibrary(_KernelLibrary):
    @property
    def codegen(self) -> Any:
        # With no machine code, there is no address at which to store the helper's Python environment.
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(Compiler):
    """numba's pipeline, without the passes that have nothing to do."""

    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        # Compiling makes millions of objects and little garbage.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        has_closures = any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts)
        idle = _IDLE_PASSES if has_closures else _IDLE_PASSES | _CLOSURE_PASSES
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in idle]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(KernelCompiler):
    """The same, stopping short of machine code."""

    library_class = _HelperLibrary
