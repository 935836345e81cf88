"""Arrays and records at raw addresses.

A record is passed as one pointer, where an array takes seven words. So a kernel with many tables keeps their
addresses in its records. Numba's own `carray` needs the runtime that kernels do without.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from streamgen.kernels.core.jit import Compiled, inline
from streamgen.kernels.core.machine import load_long, store_long


@inline
def get(address: int, index: int) -> int:
    return load_long(address + 8 * index)


@inline
def store(address: int, index: int, value: int) -> None:
    store_long(address + 8 * index, value)


def array_view(dtype: Any) -> Compiled:
    """A function from an address and a length to the array that is there."""
    kind = types.Array(numba.from_dtype(np.dtype(dtype)), 1, "C")

    def view(_typing: Any, address: Any, length: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            array = context.make_array(kind)(context, builder)
            size = context.get_constant(types.intp, np.dtype(dtype).itemsize)
            data = builder.inttoptr(args[0], array.data.type)
            context.populate_array(
                array, data=data, shape=[args[1]], strides=[size], itemsize=size, meminfo=None
            )
            return array._getvalue()

        return kind(types.int64, types.int64), emit

    return intrinsic(view)


def record_view(dtype: np.dtype[Any]) -> Compiled:
    """A function from the address of an array of records, and an index, to that record."""
    kind = numba.from_dtype(dtype)

    def view(_typing: Any, address: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            offset = builder.mul(args[1], context.get_constant(types.int64, dtype.itemsize))
            return builder.inttoptr(builder.add(args[0], offset), context.get_value_type(kind))

        return kind(types.int64, types.int64), emit

    return intrinsic(view)


def longs(*names: str) -> list[tuple[str, Any]]:
    """Fields of a record's dtype."""
    return [(name, np.int64) for name in names]


longs_at, doubles_at = array_view(np.int64), array_view(np.float64)
