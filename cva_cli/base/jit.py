"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cva_cli.base.kernel_cache import KernelCache
from cva_cli.base.machine_code import HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for fused multiply-adds and vectorised sums. NaN and infinity keep their meaning, so they can be caught.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock and is cached on disk."""
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(pipeline_class=HelperCompiler, **options, **_OPTIONS)(function))
