"""Processor instructions and raw memory access that numba does not expose.

Addresses are int64. Python keeps the memory behind them alive while a kernel runs.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streamgen.kernels.core.jit import Compiled, inline

_BYTE, _INT, _LONG, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()


def _loader(result: Any, stored: ir.Type) -> Compiled:
    def load(_typing: Any, address: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return builder.load(builder.inttoptr(args[0], stored.as_pointer()), align=1)

        return result(types.int64), emit

    return intrinsic(load)


def _storer(stored: ir.Type) -> Compiled:
    def store(_typing: Any, address: Any, value: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
            builder.store(builder.trunc(args[1], stored), builder.inttoptr(args[0], stored.as_pointer()), 1)

        return types.void(types.int64, types.int64), emit

    return intrinsic(store)


def _bit_counter(method: str) -> Compiled:
    def count(_typing: Any, value: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return getattr(builder, method)(args[0], ir.IntType(1)(0))

        return types.int64(types.int64), emit

    return intrinsic(count)


def _caster(result: Any, argument: Any, target: ir.Type) -> Compiled:
    def cast(_typing: Any, value: Any) -> Any:
        return result(argument), lambda _context, builder, _signature, args: builder.bitcast(args[0], target)

    return intrinsic(cast)


load_long = _loader(types.int64, _LONG)
load_double = _loader(types.float64, _DOUBLE)
store_long = _storer(_LONG)
store_byte = _storer(_BYTE)
leading_zeros = _bit_counter("ctlz")
trailing_zeros = _bit_counter("cttz")
double_bits = _caster(types.int64, types.float64, _LONG)
bits_double = _caster(types.float64, types.int64, _DOUBLE)


@intrinsic
def prefetch(_typing: Any, address: Any) -> Any:
    """Start loading a cache line. Any address is safe."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(args[0], _BYTE.as_pointer()), _INT(0), _INT(3), _INT(1)])

    return types.void(types.int64), emit


@intrinsic
def multiply_high(_typing: Any, left: Any, right: Any) -> Any:
    """The upper half of an unsigned 128-bit product."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), _LONG)

    return types.uint64(types.uint64, types.uint64), emit


@intrinsic
def select(_typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise` on int64, without a branch to mispredict."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        result = builder.select(*args)
        result.set_metadata("unpredictable", builder.module.add_metadata([]))
        return result

    return types.int64(types.boolean, types.int64, types.int64), emit


@intrinsic
def call_function(_typing: Any, address: Any, first: Any, second: Any) -> Any:
    """Call a C function from two doubles to a double, so that a user's function needs no new kernel."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.float64(types.int64, types.float64, types.float64), emit


@inline
def copy_words(at: int, source: int, length: int) -> int:
    """Copy bytes, and return the address after them. It reads and writes up to 8 bytes past the ends."""
    store_long(at, load_long(source))
    done = 8
    while done < length:
        store_long(at + done, load_long(source + done))
        done += 8
    return at + length
