"""Teaches numba the operations of `lanes`, as LLVM vectors.

LLVM maps a vector of eight onto whatever the processor has: one AVX-512 register, two of AVX2,
four of SSE2 or NEON. Spelling the vectors out also compiles faster than having them discovered.

This is the one place that uses numba's internals, since plain numba loops are four to five times
slower. The tests hold the compiled engine to the NumPy one, and so fail if those internals change.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from xdma.kernels.compiled import lanes
from xdma.kernels.compiled.lanes import LANES

Value = Any
INT32, INT64 = ir.IntType(32), ir.IntType(64)
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
# Products may fuse with sums. Nothing is reordered, and NaN keeps its meaning.
FUSE = ("contract",)


class VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


NUMBERS, TRUTHS, SEQUENCE = VectorType("Lanes"), VectorType("LaneTruths"), VectorType("LanesArray")


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: VectorType) -> None:
        truths = ir.VectorType(ir.IntType(1), LANES)
        llvm_type = {NUMBERS: VECTOR, TRUTHS: truths, SEQUENCE: VECTOR.as_pointer()}[numba_type]
        super().__init__(manager, numba_type, llvm_type)


class Call:
    """The arguments of one call, in the forms that the instructions want."""

    def __init__(self, context: Any, builder: Any, call_types: Any, values: list[Value]) -> None:
        self.context, self.builder = context, builder
        self.types, self.values = call_types.args, values

    def integer(self, place: int) -> Value:
        return self.context.cast(self.builder, self.values[place], self.types[place], types.int64)

    def vector(self, place: int) -> Value:
        if isinstance(self.types[place], VectorType):
            return self.values[place]
        value = self.context.cast(self.builder, self.values[place], self.types[place], types.double)
        first = self.builder.insert_element(VECTOR(ir.Undefined), value, INT32(0))
        return self.shuffle(first, first, [0] * LANES)

    def address(self) -> Value:
        """Of the vector at array[row, column], which are the first three arguments."""
        array = self.context.make_array(self.types[0])(self.context, self.builder, self.values[0])
        indices = [self.integer(1), self.integer(2)]
        item = cgutils.get_item_pointer(self.context, self.builder, self.types[0], array, indices)
        element = self.context.get_data_type(self.types[0].dtype)
        return self.builder.bitcast(item, ir.VectorType(element, LANES).as_pointer())

    def shuffle(self, first: Value, second: Value, order: list[int]) -> Value:
        return self.builder.shuffle_vector(first, second, ir.VectorType(INT32, LANES)(order))

    def intrinsic(self, name: str, result: Any, *arguments: Value) -> Value:
        function_type = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, function_type, name)
        return self.builder.call(function, arguments)


Emitter = Callable[[Call], Value]


def _implements(function: Any, result: Any, *patterns: tuple[Any, ...]) -> Callable[..., Emitter]:
    """Register an emitter for calls of `function` whose argument types match one of `patterns`."""
    patterns = patterns or ((types.Type,) * function.__code__.co_argcount,)

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            for pattern in patterns:
                if len(pattern) == len(arguments) and all(map(isinstance, arguments, pattern)):
                    return signature(result, *arguments)
            return None

    def register(emit: Emitter) -> Emitter:
        def lower(context: Any, *call: Any) -> Value:
            value = emit(Call(context, *call))
            return context.get_dummy_value() if result is types.none else value

        infer_global(function)(Template)
        for pattern in patterns:
            lower_builtin(function, *pattern)(lower)
        return emit

    return register


def _arithmetic(instruction: str, call: Call) -> Value:
    return getattr(call.builder, instruction)(call.vector(0), call.vector(1), flags=FUSE)


def _comparison(symbol: str, call: Call) -> Value:
    return call.builder.fcmp_ordered(symbol, call.vector(0), call.vector(1))


def _reduction(symbol: str, call: Call) -> Value:
    builder, vector = call.builder, call.vector(0)
    for distance in (4, 2, 1):
        other = call.shuffle(vector, vector, [lane ^ distance for lane in range(LANES)])
        if symbol == "+":
            vector = builder.fadd(vector, other)
        else:
            vector = builder.select(builder.fcmp_ordered(symbol, vector, other), vector, other)
    return builder.extract_element(vector, INT32(0))


_MIXED = (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)
for _function, _instruction in (
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _implements(_function, NUMBERS, *_MIXED)(partial(_arithmetic, _instruction))
for _function, _symbol in (
    (operator.lt, "<"),
    (operator.gt, ">"),
    (operator.ge, ">="),
    (operator.eq, "=="),
):
    _implements(_function, TRUTHS, *_MIXED)(partial(_comparison, _symbol))
for _reduce, _symbol in (lanes.sum_lanes, "+"), (lanes.least_lane, "<"), (lanes.greatest_lane, ">"):
    _implements(_reduce, types.double)(partial(_reduction, _symbol))


@_implements(operator.and_, TRUTHS, (VectorType, VectorType))
def _both(call: Call) -> Value:
    return call.builder.and_(*call.values)


@_implements(abs, NUMBERS, (VectorType,))
def _absolute(call: Call) -> Value:
    return call.intrinsic("llvm.fabs.v8f64", VECTOR, call.vector(0))


@_implements(operator.getitem, NUMBERS, (VectorType, types.Integer))
def _get_item(call: Call) -> Value:
    return call.builder.load(call.builder.gep(call.values[0], [call.integer(1)]), align=8)


@_implements(operator.setitem, types.none, (VectorType, types.Integer, VectorType))
def _set_item(call: Call) -> None:
    call.builder.store(call.vector(2), call.builder.gep(call.values[0], [call.integer(1)]), align=8)


@_implements(lanes.splat, NUMBERS)
def _splat(call: Call) -> Value:
    return call.vector(0)


@_implements(lanes.lane_numbers, NUMBERS)
def _lane_numbers(call: Call) -> Value:
    return VECTOR([float(lane) for lane in range(LANES)])


@_implements(lanes.registers, SEQUENCE)
def _registers(call: Call) -> Value:
    # Room for the highest order; LLVM drops the slots that are never read.
    slots = cgutils.alloca_once(call.builder, VECTOR, size=lanes.REGISTER_COUNT)
    for slot in range(lanes.REGISTER_COUNT):
        call.builder.store(VECTOR(None), call.builder.gep(slots, [INT32(slot)]))
    return slots


@_implements(lanes.as_lanes, SEQUENCE)
def _as_lanes(call: Call) -> Value:
    array = call.context.make_array(call.types[0])(call.context, call.builder, call.values[0])
    return call.builder.bitcast(array.data, VECTOR.as_pointer())


@_implements(lanes.load, NUMBERS)
def _load(call: Call) -> Value:
    vector = call.builder.load(call.address(), align=1)
    return vector if vector.type == VECTOR else call.builder.fpext(vector, VECTOR)


@_implements(lanes.load_until, NUMBERS)
def _load_until(call: Call) -> Value:
    builder, address, fill = call.builder, call.address(), call.vector(4)
    remaining = builder.sub(call.integer(3), call.integer(2))
    result = cgutils.alloca_once(builder, VECTOR)
    with builder.if_else(builder.icmp_signed(">=", remaining, INT64(LANES)), True) as (whole, part):
        with whole:
            builder.store(builder.load(address, align=1), result)
        with part:
            count = builder.select(
                builder.icmp_signed(">", remaining, INT64(0)), remaining, INT64(0)
            )
            bits = builder.trunc(builder.sub(builder.shl(INT64(1), count), INT64(1)), ir.IntType(8))
            mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
            arguments = address, INT32(1), mask, fill
            builder.store(call.intrinsic("llvm.masked.load.v8f64.p0", VECTOR, *arguments), result)
    return builder.load(result)


@_implements(lanes.store, types.none)
def _store(call: Call) -> None:
    call.builder.store(call.vector(3), call.address(), align=1)


@_implements(lanes.prefetch, types.none)
def _prefetch(call: Call) -> None:
    address = call.builder.bitcast(call.address(), cgutils.voidptr_t)
    reading, second_level, data = INT32(0), INT32(2), INT32(1)
    call.intrinsic("llvm.prefetch.p0", ir.VoidType(), address, reading, second_level, data)


@_implements(lanes.transpose, types.none)
def _transpose(call: Call) -> None:
    slots = [call.builder.gep(call.values[0], [INT32(row)]) for row in range(LANES)]
    rows = [call.builder.load(slot, align=8) for slot in slots]
    # Each round exchanges one bit of the row's number with the same bit of the lane's.
    for bit in (1, 2, 4):
        low = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
        high = [lane + bit for lane in low]
        rows = [
            call.shuffle(rows[row & ~bit], rows[row | bit], high if row & bit else low)
            for row in range(LANES)
        ]
    for row, slot in zip(rows, slots, strict=True):
        call.builder.store(row, slot, align=8)


@_implements(lanes.where, NUMBERS)
def _where(call: Call) -> Value:
    return call.builder.select(call.values[0], call.vector(1), call.vector(2))


@_implements(lanes.count_lanes, types.int64)
def _count_lanes(call: Call) -> Value:
    bits = call.builder.bitcast(call.values[0], ir.IntType(LANES))
    return call.builder.ctpop(call.builder.zext(bits, INT64))
