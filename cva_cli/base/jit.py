"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.types.misc import unliteral

from cva_cli.base.kernel_cache import KernelCache
from cva_cli.base.machine_code import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for fused multiply-adds and vectorised sums. NaN and infinity keep their meaning, so they can be caught.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_OPTIONS = {"nogil": True, "no_cfunc_wrapper": True, "_nrt": False, **_ARITHMETIC}  # _nrt: see scratch.py


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock and is cached on disk."""
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    dispatcher = numba.njit(pipeline_class=HelperCompiler, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(
        function
    )
    # numba would compile it again for each constant that it is given, such as a counter's first value.
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: for_types(tuple(map(unliteral, types)), named)
    return cast(Function, dispatcher)
