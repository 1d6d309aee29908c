"""Working arrays for kernels. They count no references to arrays, and so compile sooner."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.extending import intrinsic
from numba.core.types.containers import BaseTuple
from numpy.typing import NDArray

from cva_cli.base.aligned import LINE_BYTES

_POINTER, _SIZE = cgutils.voidptr_t, cgutils.intp_t


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """A function of the C library."""
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _scratch(_: Any, shape: Any, dtype: Any) -> Any:
    """numba's `intrinsic` takes the arguments' types to the result's, and to a function that writes LLVM's code."""
    sizes = tuple(shape) if isinstance(shape, BaseTuple) else (shape,)
    kind = types.Array(dtype.dtype, len(sizes), "C")

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        from numba.np.arrayobj import populate_array  # only a run that compiles needs to import this

        given = cgutils.unpack_tuple(builder, arguments[0]) if isinstance(shape, BaseTuple) else arguments[:1]
        lengths = [context.cast(builder, each, own, types.intp) for each, own in zip(given, sizes, strict=True)]
        strides = [_SIZE(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in reversed(lengths):
            strides.insert(0, builder.mul(strides[0], length))
        size = builder.and_(builder.add(strides.pop(0), _SIZE(LINE_BYTES)), _SIZE(-LINE_BYTES))
        holder = cgutils.alloca_once(builder, _POINTER)  # null at first; in a loop, it has the last round's room
        vars(builder.function).setdefault("scratch_holders", []).append(holder)
        _call(builder, "free", ir.VoidType(), builder.load(holder))
        builder.store(room := _call(builder, "aligned_alloc", _POINTER, _SIZE(LINE_BYTES), size), holder)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, room)):
            context.call_conv.return_user_exc(builder, MemoryError, ())
        cgutils.memset(builder, room, size, 0)
        array = context.make_array(kind)(context, builder)
        populate_array(array, builder.bitcast(room, array.data.type), lengths, strides, strides[-1], meminfo=None)
        return array._getvalue()

    return kind(shape, dtype), write


# As np.zeros(shape, dtype), within a kernel or a helper. The array lasts until that returns, so it cannot be a result.
scratch = cast(Callable[[int | tuple[int, ...], Any], NDArray[Any]], intrinsic(_scratch))


def free_scratch(module: Any) -> None:
    """Make each function in a module of LLVM's code free its working arrays, wherever it returns."""
    for function in module.functions:
        for block in function.blocks:
            for holder in vars(function).get("scratch_holders", ()) if isinstance(block.terminator, ir.Ret) else ():
                builder = ir.IRBuilder(block)
                builder.position_before(block.terminator)
                _call(builder, "free", ir.VoidType(), builder.load(holder))
