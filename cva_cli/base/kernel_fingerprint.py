"""A hash of everything that numba builds into a kernel, so that only a change to one of these compiles it again.

That is the kernel's own code, the helpers that it calls at any depth, the values of the globals that they read, and the
order of the fields in the named tuples that it takes. All of it is read from memory and not from files, so it describes
what this process would compile even if a file has been edited since it was imported.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import types as numba_types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_COVERED_BY_VERSIONS = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}


def fingerprint(kernel: Dispatcher, signature: Any) -> bytes:
    """The hash for `kernel` when it is compiled for the argument types in `signature`."""
    description = numba.__version__, np.__version__, _describe((kernel, signature), seen={})
    return hashlib.sha256(ascii(description).encode()).digest()


def _describe(value: Any, seen: dict[FunctionType, int]) -> object:
    """Nested lists of plain values, which are the same in every process if `value` compiles to the same code."""
    match value:
        case Dispatcher():
            return _describe((value.py_func, value.targetoptions, value.locals), seen)
        case _Intrinsic():
            return _describe(value._defn, seen)
        case FunctionType() if not _is_library(value.__module__):
            return _describe_function(value, seen)
        case CodeType():
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
            names = value.co_names, value.co_freevars, value.co_cellvars
            return [value.co_code, value.co_exceptiontable, arguments, names, _describe(value.co_consts, seen)]
        case numba_types.Type():
            return _describe_type(value)
        case EnumMeta():
            return [
                repr(value),
                _describe({name: each.value for name, each in vars(value)["_member_map_"].items()}, seen),
            ]
        case type():
            layout = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
            return [value.__module__, value.__qualname__, _describe(layout, seen)]
        case np.ndarray():
            return [value.dtype.descr, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()]
        case tuple() | list():
            return [
                _describe(type(value), seen) if hasattr(value, "_fields") else "",
                *(_describe(x, seen) for x in value),
            ]
        case dict():
            return _describe(list(value.items()), seen)
        case set() | frozenset():
            return sorted(ascii(_describe(member, seen)) for member in value)
        case ModuleType():
            return value.__name__
    if callable(value) and _is_library(getattr(value, "__module__", None)) and hasattr(value, "__qualname__"):
        return [value.__module__, value.__qualname__]
    # Numbers and text. An object of an unforeseen kind shows its address here, so its kernel is compiled again.
    return repr(value)


@cache  # kernels share most of their arguments' types
def _describe_type(kind: numba_types.Type) -> object:
    parts = [getattr(kind, name, None) for name in ("instance_class", "types", "dtype")]
    return [kind.name, _describe(parts, seen={})]


def _describe_function(function: FunctionType, seen: dict[FunctionType, int]) -> object:
    """A function's code, with its defaults and all that it names. One seen before is given by its number."""
    if function in seen:
        return seen[function]
    seen[function] = len(seen)
    code = function.__code__
    # The docstring is the first constant, and is not compiled.
    if function.__doc__ is not None and code.co_consts[:1] == (function.__doc__,):
        code = code.replace(co_consts=("", *code.co_consts[1:]))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = list(_values_named(sorted(_names_in(code)), function.__globals__, modules_seen=set()))
    return _describe([code, function.__defaults__, function.__kwdefaults__, enclosed, used], seen)


def _names_in(code: CodeType) -> set[str]:
    """The globals and attributes that the code names, in its inner functions too."""
    return set(code.co_names).union(*(_names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _values_named(names: list[str], scope: dict[str, Any], modules_seen: set[ModuleType]) -> Iterator[tuple[str, Any]]:
    """What the names stand for in `scope`, and in any module of ours that they reach, as in `module.CONSTANT`."""
    for name in names:
        if name in scope:
            value = scope[name]
            yield name, value
            if isinstance(value, ModuleType) and not _is_library(value.__name__) and value not in modules_seen:
                modules_seen.add(value)
                yield from _values_named(names, vars(value), modules_seen)


def _is_library(module: str | None) -> bool:
    return module is not None and module.partition(".")[0] in _COVERED_BY_VERSIONS
