"""CRC-32C by the x86 instruction for it. Call it only where `has_crc32c_instruction` says so."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numpy.typing import NDArray

from streamgen.kernels.core.jit import Compiled, kernel
from streamgen.kernels.core.machine import load_long

_ALL_ONES = 0xFFFFFFFF


def has_crc32c_instruction() -> bool:
    """Whether the processor that numba compiles for has it."""
    _triple, _name, features = cpu_target.target_context.codegen().magic_tuple()
    return "+crc32" in features.split(",")


def _step(state_bits: int, data_bits: int) -> Compiled:
    def step(_typing: Any, state: Any, data: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            kinds = [ir.IntType(state_bits), ir.IntType(data_bits)]
            name = f"llvm.x86.sse42.crc32.{state_bits}.{data_bits}"
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kinds[0], kinds), name)
            return builder.zext(builder.call(function, list(map(builder.trunc, args, kinds))), ir.IntType(64))

        return types.int64(types.int64, types.int64), emit

    return intrinsic(step)


_add_word, _add_byte = _step(64, 64), _step(32, 8)


@kernel
def crc32c(data: NDArray[np.uint8]) -> int:
    state, whole = _ALL_ONES, len(data) & ~7
    for at in range(0, whole, 8):
        state = _add_word(state, load_long(np.int64(data.ctypes.data) + at))
    for at in range(whole, len(data)):
        state = _add_byte(state, np.int64(data[at]))
    return state ^ _ALL_ONES
