"""Compile a function only as far as LLVM's intermediate code.

Numba optimises each function and makes machine code of it, and does both again in each caller, at
every level of calls. Once, for the whole kernel, is enough. This reaches into Numba, so
`dispatchers.py` imports it only for the releases that it was tried with.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.typed_passes import IRLegalization, NativeLowering


class LinkOnlyCompiler(Compiler):
    """The `pipeline_class` of a function that Python never calls."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.flags.no_compile = True
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        passes = DefaultPassBuilder.define_nopython_pipeline(state)
        # That pass frees each variable after its last use, and here none holds a reference.
        passes.passes = [it for it in passes.passes if it[0] is not IRLegalization]
        passes.add_pass_after(_OfferToCallers, NativeLowering)
        passes.finalize()
        return [passes]


class _LinkOnlyLibrary(JITCodeLibrary):
    """Holds one function, and gets its callees only when it is asked for its code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_llvm_str(self) -> str:
        whole, libraries = self._final_module.clone(), [self]
        for library in libraries:  # It grows meanwhile. Numba's own hold their callees already.
            if isinstance(library, _LinkOnlyLibrary):
                libraries += (it for it in library._linking_libraries if it not in libraries)
        for library in libraries[1:]:
            is_ours = isinstance(library, _LinkOnlyLibrary)
            module = library._final_module if is_ours else library._get_module_for_linking()
            whole.link_in(module, preserve=True)
        return str(whole)


@register_pass(mutates_CFG=False, analysis_only=True)
class _OfferToCallers(LoweringPass):
    _name = "offer_to_callers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        # Callers look a function up by its entry point, which must be a built-in of its own. This
        # one takes no arguments, so a call from Python is a TypeError.
        entry_point = list[None]().copy
        state.library.finalize()
        state.targetctx.insert_user_function(entry_point, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=entry_point)
        return False
