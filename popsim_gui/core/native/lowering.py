"""Let a kernel call native code by its address. Numba is slow to recognise a ctypes function."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from popsim_gui.core.native.calls import call_native


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = [
            context.make_array(kind)(context, builder, each).data
            if isinstance(kind, types.Array)
            else each
            for kind, each in zip(values, cgutils.unpack_tuple(builder, arguments[1]), strict=True)
        ]
        function = ir.FunctionType(ir.IntType(64), [each.type for each in given])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), given)

    return types.int64(address, values), emit


@overload(call_native, jit_options={"forceinline": True, "_nrt": False})
def _call_native(address, values):  # type: ignore[no-untyped-def]  # numba compares signatures
    return lambda address, values: _call(address, values)
