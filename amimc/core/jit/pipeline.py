"""Numba's compiler, without the work that our kernels do not need.

Left alone, Numba optimises each function twice and makes machine code of it, and does so again in
every function that it is inlined into. Here a part is only translated to LLVM's language, and a
kernel is optimised once, with all its parts.
"""

import hashlib
from typing import Any

from llvmlite.binding import set_option
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary

_UNUSED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
)
"""They serve closures, comprehensions and array expressions, which kernels do without."""


class _PartLibrary(JITCodeLibrary):
    """Code that is kept for linking, and is never run on its own."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        for variable in self._final_module.global_variables:
            if variable.linkage.name == "common":  # An environment, which only objects need.
                variable.linkage = "internal"
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):
    """Code with no counts of references, for whose removal Numba optimises in two rounds."""

    _optimize_functions = _PartLibrary._optimize_functions

    def _optimize_final_module(self) -> None:
        """Our loops of unknown length are short, so unrolling them only adds code and time."""
        passes, builder = self._codegen._module_pass_manager()
        set_option("amimc", "-unroll-runtime=false")
        try:
            passes.run(self._final_module, builder)
        finally:
            set_option("amimc", "-unroll-runtime=true")


class KernelCompiler(compiler.CompilerBase):
    """Compiles a `kernel`."""

    library: Any = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        # Numba tells symbols apart by counters, which repeat between the processes that compile.
        digest = hashlib.sha256(f"{state.func_id.code.co_firstlineno} {state.args}".encode())
        state.func_id.unique_id = int(digest.hexdigest()[:12], 16)
        passes: Any = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.passes = [entry for entry in passes.passes if entry[0] not in _UNUSED_PASSES]
        passes.finalize()
        return [passes]


class PartCompiler(KernelCompiler):
    """Compiles what is `inlined`."""

    library = _PartLibrary

    def define_pipelines(self) -> list[Any]:
        self.state.flags.no_compile = True
        return super().define_pipelines()
