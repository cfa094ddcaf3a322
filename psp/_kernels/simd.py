"""Sixteen float32 values as one number, for kernels.

Pair loops are too short and too branchy for the compiler to vectorise reliably. `Lanes` says what is
meant; LLVM lowers it to whatever the processor has (AVX-512, AVX2, NEON). Arithmetic and comparisons
work between lanes, and between lanes and scalars. Nothing here checks bounds: arrays must be
C-contiguous float32, padded with `padded`.

Kernels call an intrinsic without its first parameter, `typing`, which numba supplies.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from psp._kernels.lanes import (
    FLOAT_VECTOR,
    INT32,
    INT64,
    INT_VECTOR,
    LANES,
    WIDTH,
    Emitter,
    binary,
    call,
    check_layout,
    element_address,
    lowering,
    read_floats,
    shuffle,
    unary,
    widen,
    write_floats,
)
from psp._support.arrays import Floats

Lanes = Any  # for annotations; the values exist only inside kernels

_HALF = WIDTH // 2
_HALF_MASKS = 2**_HALF
_VECTOR_BYTES = 4 * WIDTH  # which is also a cache line


def padded(length: int) -> int:
    """A whole number of vectors, with room to read one from any index up to `length`."""
    return (math.ceil(length / WIDTH) + 1) * WIDTH


def aligned_zeros(*shape: int) -> Floats:
    """A float32 array that begins with a cache line. A vector that straddles two lines is slower to read."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH, dtype=np.float32)
    start = -memory.ctypes.data % _VECTOR_BYTES // memory.itemsize
    return memory[start : start + size].reshape(shape)


def aligned(array: Floats) -> Floats:
    """A float32 copy that begins with a cache line."""
    copy = aligned_zeros(*array.shape)
    copy[...] = array
    return copy


# Arithmetic


def _reduction(combine: Emitter) -> Any:
    """An intrinsic that combines all lanes into one scalar, half with half."""

    def emit(builder: Any, vector: Any) -> Any:
        width = WIDTH
        while width > 1:
            width //= 2
            low = shuffle(builder, vector, vector, range(width))
            high = shuffle(builder, vector, vector, range(width, 2 * width))
            vector = combine(builder, low, high)
        return builder.extract_element(vector, INT32(0))

    return unary(types.float32, emit)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _positive_part(builder: Any, vector: Any) -> Any:
    """max(x, 0) by the floats' bit patterns, since processors have more integer units."""
    patterns = builder.bitcast(vector, INT_VECTOR)
    zeros = INT_VECTOR(None)
    return builder.bitcast(call(builder, f"llvm.smax.v{WIDTH}i32", INT_VECTOR, patterns, zeros), FLOAT_VECTOR)


def _mask_bits(builder: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in the lowest bit."""
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), INT64)


def _elementwise(name: str) -> Any:
    return unary(LANES, lambda builder, a: call(builder, f"llvm.{name}.v{WIDTH}f32", FLOAT_VECTOR, a))


splat = unary(LANES, lambda builder, a: a)  # a scalar in every lane
sqrt = _elementwise("sqrt")
floor = _elementwise("floor")
absolute = _elementwise("fabs")
positive = unary(LANES, _positive_part)
total = _reduction(lambda builder, a, b: builder.fadd(a, b))
lowest = _reduction(_smaller)
highest = _reduction(_larger)
bits = unary(types.int64, _mask_bits)
# Both give their second argument where the first is NaN, so a clamped index is always valid.
minimum = binary(LANES, _smaller)
maximum = binary(LANES, _larger)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the mask holds, and `b` in the others."""
    return LANES(mask, a, b), lowering(lambda builder, *values: builder.select(*values))


@intrinsic
def counting(typing: Any, start: Any) -> Any:
    """start, start + 1, ... start + 15."""
    steps = ir.Constant(FLOAT_VECTOR, [float(lane) for lane in range(WIDTH)])
    return LANES(start), lowering(lambda builder, first: builder.fadd(first, steps))


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """Of two scalars of one type, neither of which is NaN. Unlike `max`, it lets a loop be vectorised."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = call(builder, f"llvm.maxnum.f{a.bitwidth}", values[0].type, *values)
        result.fastmath = ir.instructions.FastMathFlags(["nnan", "nsz"])
        return result

    return a(a, a), lower


@intrinsic
def lowest_bit(typing: Any, value: Any) -> Any:
    """The position of the lowest set bit of a non-zero integer. `value &= value - 1` then clears that bit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), lower


# Reading and writing consecutive elements


@intrinsic
def at(typing: Any, array: Any, index: Any) -> Any:
    """`array[index]` of any array, without the test for a negative index that numba makes each time."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(element_address(context, builder, signature, values))

    return array.dtype(array, index), lower


@intrinsic
def put(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`, likewise."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.cast(builder, values[2], value, array.dtype)
        builder.store(element, element_address(context, builder, signature, values))
        return context.get_dummy_value()

    return types.void(array, index, value), lower


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen consecutive elements, from `array[index]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return read_floats(builder, element_address(context, builder, signature, values), WIDTH)

    check_layout(array)
    return LANES(array, index), lower


@intrinsic
def load_twice(typing: Any, array: Any, index: Any) -> Any:
    """Eight consecutive elements, in both halves."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        half = read_floats(builder, element_address(context, builder, signature, values), _HALF)
        return shuffle(builder, half, half, [*range(_HALF), *range(_HALF)])

    check_layout(array)
    return LANES(array, index), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes, or a scalar sixteen times, from `array[index]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = element_address(context, builder, signature, values)
        write_floats(builder, address, widen(context, builder, signature.args[2], values[2]))
        return context.get_dummy_value()

    check_layout(array)
    return types.void(array, index, value), lower


@intrinsic
def totals(typing: Any, array: Any, index: Any) -> Any:
    """The `total` of each of sixteen consecutive vectors from `array[index]` on, in a third of the instructions."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = element_address(context, builder, signature, values)
        vectors = [read_floats(builder, builder.gep(start, [INT32(k * WIDTH)]), WIDTH) for k in range(WIDTH)]
        evens = range(0, 2 * WIDTH, 2)
        odds = range(1, 2 * WIDTH, 2)
        while len(vectors) > 1:
            pairs = zip(vectors[::2], vectors[1::2], strict=True)
            vectors = [builder.fadd(shuffle(builder, a, b, evens), shuffle(builder, a, b, odds)) for a, b in pairs]
        return vectors[0]

    check_layout(array)
    return LANES(array, index), lower


def _packing_orders(module: Any) -> Any:
    """A constant table: for each mask of eight lanes, its set lanes in order, and then the others."""
    row_type = ir.VectorType(ir.IntType(8), _HALF)
    rows = []
    for mask in range(_HALF_MASKS):
        chosen = [lane for lane in range(_HALF) if mask & (1 << lane)]
        others = [lane for lane in range(_HALF) if lane not in chosen]
        rows.append(ir.Constant(row_type, chosen + others))
    table = ir.Constant(ir.ArrayType(row_type, _HALF_MASKS), rows)
    return cgutils.global_constant(module, "packing_orders", table)


def _permuted(builder: Any, half: Any, order: Any) -> Any:
    """Eight lanes in an order that is known only at run time. LLVM makes one instruction of this."""
    result = ir.Constant(half.type, ir.Undefined)
    for lane in range(_HALF):
        source = builder.extract_element(order, INT32(lane))
        result = builder.insert_element(result, builder.extract_element(half, source), INT32(lane))
    return result


@intrinsic
def append(typing: Any, array: Any, index: Any, value: Any, wanted: Any) -> Any:
    """Write the lanes whose bits are set in `wanted` side by side from `array[index]` on, and count them.

    What follows them is overwritten, up to sixteen elements in all. Listing near pairs so takes no branch.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, mask = values[2:]
        start = element_address(context, builder, signature, values)
        orders = _packing_orders(builder.module)
        count = INT64(0)
        for first_lane in (0, _HALF):
            half = shuffle(builder, vector, vector, range(first_lane, first_lane + _HALF))
            half_mask = builder.and_(builder.lshr(mask, INT64(first_lane)), INT64(_HALF_MASKS - 1))
            order = builder.load(builder.gep(orders, [INT32(0), half_mask]))
            packed = _permuted(builder, half, builder.zext(order, ir.VectorType(INT32, _HALF)))
            write_floats(builder, builder.gep(start, [count]), packed)
            count = builder.add(count, builder.ctpop(half_mask))
        return count

    check_layout(array)
    return types.int64(array, index, value, types.int64), lower


# Table look-ups. Offsets are lanes too, truncated towards zero: exact below 2**24.


def _concatenated(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        both = range(2 * vectors[0].type.count)
        vectors = [shuffle(builder, a, b, both) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]


def _gather_intrinsic(count: int) -> Any:
    """An intrinsic that reads `count` consecutive elements at each lane's offset from `array[index]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = element_address(context, builder, signature, values)
        offsets = builder.fptosi(values[2], INT_VECTOR)
        addresses = [builder.gep(start, [builder.extract_element(offsets, INT32(lane))]) for lane in range(WIDTH)]
        runs = _concatenated(builder, [read_floats(builder, address, count) for address in addresses])
        columns = [shuffle(builder, runs, runs, range(k, count * WIDTH, count)) for k in range(count)]
        if count == 1:
            return columns[0]
        return context.make_tuple(builder, signature.return_type, columns)

    result_type = LANES if count == 1 else types.UniTuple(LANES, count)
    return intrinsic(lambda typing, array, index, offsets: (result_type(array, index, offsets), lower))


gather = _gather_intrinsic(1)
gather2 = _gather_intrinsic(2)
gather4 = _gather_intrinsic(4)


def _lane_addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Emit the address at each lane's offset from `array[index]`, for an intrinsic of those three arguments."""
    start = element_address(context, builder, signature, values)

    # Through memory, and atomic so that it stays so: that is quicker than extracting lanes, or a gather.
    spilled = cgutils.alloca_once(builder, INT_VECTOR)
    builder.store(builder.fptosi(values[2], INT_VECTOR), spilled)
    first_offset = builder.bitcast(spilled, INT32.as_pointer())

    addresses = []
    for lane in range(WIDTH):
        offset = builder.load_atomic(builder.gep(first_offset, [INT32(lane)]), ordering="monotonic", align=4)
        addresses.append(builder.gep(start, [builder.zext(offset, INT64)]))
    return addresses


@intrinsic
def total_at(typing: Any, array: Any, index: Any, offsets: Any) -> Any:
    """The sum of an integer array's elements at each lane's offset from `array[index]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = INT32(0)
        for address in _lane_addresses(context, builder, signature, values):
            result = builder.add(result, builder.sext(builder.load(address), INT32))
        return result

    return types.int32(array, index, offsets), lower


# Hints, for tables that are too large for the cache. They change no result, and an index past the end does no harm.


def _prefetch(builder: Any, address: Any) -> None:
    for_reading, keep_longest, is_data = INT32(0), INT32(3), INT32(1)
    byte_address = builder.bitcast(address, cgutils.voidptr_t)
    call(builder, "llvm.prefetch.p0", ir.VoidType(), byte_address, for_reading, keep_longest, is_data)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Begin to bring `array[index]` into the cache, without waiting for it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _prefetch(builder, element_address(context, builder, signature, values))
        return context.get_dummy_value()

    return types.void(array, index), lower


@intrinsic
def prefetch_runs(typing: Any, array: Any, index: Any, offsets: Any) -> Any:
    """`prefetch` all that `gather4` would read."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for address in _lane_addresses(context, builder, signature, values):
            _prefetch(builder, address)
            _prefetch(builder, builder.gep(address, [INT32(3)]))  # which may be in the next cache line
        return context.get_dummy_value()

    return types.void(array, index, offsets), lower
