"""From a kernel to machine code and back from the cache, without the steps of numba's that we have no use for.

numba keeps each compiled function in a "code library": LLVM's intermediate code, and the machine code made from it.
"""

from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, compile_result
from numba.core.runtime import _nrt_python

from cva_cli.base.scratch import free_scratch


class _KernelCode(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once. numba does so three times, to be rid of the reference counts that a kernel does not have."""

    def add_ir_module(self, module: Any) -> None:
        free_scratch(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperCode(_KernelCode):
    """A helper needs no machine code, as each kernel that calls it takes a copy of its intermediate code."""

    def _optimize_final_module(self) -> None:
        """Those kernels do that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps the copy for the kernels
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM makes no machine code for such a function
        super()._finalize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    """numba's compiler, which puts its work in a `_KernelCode`."""

    _code = _KernelCode

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    """The same, with a `_HelperCode`."""

    _code = _HelperCode


class _StoredCode(JITCodeLibrary):  # type: ignore[misc]
    """A kernel from the cache. Its intermediate code is slow to read, and only needed to compile one that calls it."""

    def __init__(self, codegen: Any, name: str, machine_code: bytes, intermediate_code: bytes) -> None:
        super().__init__(codegen, name)
        self._intermediate_code = intermediate_code
        self.enable_object_caching()
        self._set_compiled_object(machine_code)
        self._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> Any:
        return self._codegen._engine.get_function_address(name)

    def _get_module_for_linking(self) -> Any:
        return llvm.parse_bitcode(self._intermediate_code)


def stored(result: CompileResult) -> tuple[Any, ...]:
    """What `restored` needs of a compiled kernel, ready to be pickled."""
    (name, _, code), description, environment, signature, *_, other_environments = result._reduce()
    return (name, *code), description, signature, [environment, *other_environments]


def restored(context: Any, code: Any, description: Any, signature: Any, environments: list[Any]) -> CompileResult:
    """A kernel that is ready to call. An environment holds the Python constants of a function that it contains."""
    _name_runtime_functions()
    library = _StoredCode(context.codegen(), *code)
    entry_point = context.get_executable(library, description, environments[0])
    for environment in environments[1:]:
        library.codegen.set_env(environment.env_name, environment)
    return compile_result(
        target_context=context,
        typing_context=context.typing_context,
        library=library,
        entry_point=entry_point,
        fndesc=description,
        signature=signature,
        environment=environments[0],
        referenced_envs=environments[1:],
        objectmode=False,
        lifted=(),
    )


@cache
def _name_runtime_functions() -> None:
    """Tell LLVM where numba's C functions are. numba's own start would also compile some, which every kernel has."""
    for name, address in _nrt_python.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
