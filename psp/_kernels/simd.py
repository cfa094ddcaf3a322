"""Sixteen float32 values as one number, for kernels.

Pair loops are too short and too branchy for the compiler to vectorise reliably. `Lanes` says what is
meant; LLVM lowers it to whatever the processor has (AVX-512, AVX2, NEON). Arithmetic and comparisons
work between lanes, and between lanes and scalars. Nothing here checks bounds: arrays must be
C-contiguous float32, padded with `padded`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
Lanes = Any  # for annotations; the values exist only inside kernels

_INT32 = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ("contract", "nsz", "arcp", "afn")


def padded(length: int) -> int:
    """A whole number of vectors, with room to read one from any index up to `length`."""
    return (-(-length // WIDTH) + 1) * WIDTH


class _VectorType(types.Type):
    def __init__(self, name: str, element_bits: int):
        self.element_bits = element_bits
        super().__init__(name)


_lanes = _VectorType("Lanes", 32)
_mask = _VectorType("Mask", 1)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType):
        is_mask = vector.element_bits == 1
        super().__init__(manager, vector, ir.VectorType(ir.IntType(1), WIDTH) if is_mask else _FLOATS)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, len(order)), order))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _widen(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Repeat a scalar in every lane; pass vectors through."""
    if isinstance(kind, _VectorType):
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    single = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), scalar, _INT32(0))
    return _shuffle(builder, single, single, [0] * WIDTH)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_widen(context, builder, kind, value) for kind, value in pairs))

    return lower


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a: (result(a), _lowering(emit)))


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: (result(a, b), _lowering(emit)))


def _define_operator(symbols: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    operation = _binary(result, emit)

    def choose(a: Any, b: Any) -> Any:
        if isinstance(a, _VectorType) or isinstance(b, _VectorType):
            return lambda a, b: operation(a, b)
        return None

    for symbol in symbols:
        overload(symbol, strict=False, jit_options={"forceinline": True, "_nrt": False})(choose)


_define_operator([operator.add, operator.iadd], _lanes, lambda ir, a, b: ir.fadd(a, b, flags=_FLAGS))
_define_operator([operator.sub, operator.isub], _lanes, lambda ir, a, b: ir.fsub(a, b, flags=_FLAGS))
_define_operator([operator.mul, operator.imul], _lanes, lambda ir, a, b: ir.fmul(a, b, flags=_FLAGS))
_define_operator([operator.truediv], _lanes, lambda ir, a, b: ir.fdiv(a, b, flags=_FLAGS))
_define_operator([operator.lt], _mask, lambda ir, a, b: ir.fcmp_ordered("<", a, b))
_define_operator([operator.le], _mask, lambda ir, a, b: ir.fcmp_ordered("<=", a, b))
_define_operator([operator.gt], _mask, lambda ir, a, b: ir.fcmp_ordered(">", a, b))
_define_operator([operator.ge], _mask, lambda ir, a, b: ir.fcmp_ordered(">=", a, b))
_define_operator([operator.and_], _mask, lambda ir, a, b: ir.and_(a, b))
_define_operator([operator.or_], _mask, lambda ir, a, b: ir.or_(a, b))


def _sum_lanes(builder: Any, vector: Any) -> Any:
    width = WIDTH
    while width > 1:
        width //= 2
        low = _shuffle(builder, vector, vector, range(width))
        vector = builder.fadd(low, _shuffle(builder, vector, vector, range(width, 2 * width)))
    return builder.extract_element(vector, _INT32(0))


def _positive_part(builder: Any, vector: Any) -> Any:
    whole = builder.bitcast(vector, ir.VectorType(_INT32, WIDTH))
    return builder.bitcast(_call(builder, f"llvm.smax.v{WIDTH}i32", whole.type, whole, whole.type(None)), _FLOATS)


splat = _unary(_lanes, lambda ir, a: a)
sqrt = _unary(_lanes, lambda ir, a: _call(ir, f"llvm.sqrt.v{WIDTH}f32", _FLOATS, a))
floor = _unary(_lanes, lambda ir, a: _call(ir, f"llvm.floor.v{WIDTH}f32", _FLOATS, a))
absolute = _unary(_lanes, lambda ir, a: _call(ir, f"llvm.fabs.v{WIDTH}f32", _FLOATS, a))
total = _unary(types.float32, _sum_lanes)
# Both give their second argument where the first is NaN, so a clamped index is always valid.
minimum = _binary(_lanes, lambda ir, a, b: ir.select(ir.fcmp_ordered("<", a, b), a, b))
maximum = _binary(_lanes, lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))
# max(x, 0) by the floats' bit patterns, since processors have more integer units.
positive = _unary(_lanes, _positive_part)
# A mask as an integer, lane 0 in the lowest bit.
bits = _unary(types.int64, lambda b, mask: b.zext(b.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64)))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lanes(mask, a, b), _lowering(lambda builder, *values: builder.select(*values))


@intrinsic
def counting(typing: Any, start: Any) -> Any:
    """start, start + 1, ... start + 15."""
    steps = ir.Constant(_FLOATS, [float(lane) for lane in range(WIDTH)])
    return _lanes(start), _lowering(lambda builder, first: builder.fadd(first, steps))


@intrinsic
def lowest_bit(typing: Any, value: Any) -> Any:
    """The position of the lowest set bit of a non-zero integer."""
    return types.int64(types.int64), lambda context, b, signature, values: b.cttz(values[0], cgutils.true_bit)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of the element that the first two arguments, an array and an index, name."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    else:
        parts = zip([values[1]], [index_type], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _check_layout(array_type: Any) -> None:
    if array_type.dtype != types.float32 or array_type.layout != "C":
        raise TypeError(f"vector access needs a C-contiguous float32 array, not {array_type}")


@intrinsic
def at(typing: Any, array: Any, index: Any) -> Any:
    """`array[index]` of any array, without the test for a negative index that numba makes each time."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values))

    return array.dtype(array, index), lower


@intrinsic
def put(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`, likewise."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            context.cast(builder, values[2], value, array.dtype), _address(context, builder, signature, values)
        )
        return context.get_dummy_value()

    return types.void(array, index, value), lower


def _read(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=4, typ=vector)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen consecutive elements, from `array[index]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _read(builder, _address(context, builder, signature, values), _FLOATS)

    _check_layout(array)
    return _lanes(array, index), lower


@intrinsic
def load_twice(typing: Any, array: Any, index: Any) -> Any:
    """Eight consecutive elements, in both halves."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        half = _read(builder, address, ir.VectorType(ir.FloatType(), WIDTH // 2))
        return _shuffle(builder, half, half, [*range(WIDTH // 2)] * 2)

    _check_layout(array)
    return _lanes(array, index), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), _FLOATS.as_pointer())
        builder.store(_widen(context, builder, signature.args[2], values[2]), address, align=4)
        return context.get_dummy_value()

    _check_layout(array)
    return types.void(array, index, value), lower


def _packing_orders(module: Any) -> Any:
    """A constant table: for each mask of eight lanes, its set lanes in order."""
    row = ir.VectorType(ir.IntType(8), 8)
    rows = [ir.Constant(row, sorted(range(8), key=lambda lane: ~mask >> lane & 1)) for mask in range(256)]
    return cgutils.global_constant(module, "packing_orders", ir.Constant(ir.ArrayType(row, 256), rows))


@intrinsic
def append(typing: Any, array: Any, index: Any, value: Any, wanted: Any) -> Any:
    """Write the lanes whose bits are set in `wanted` side by side from `array[index]` on, and count them.

    What follows them is overwritten, up to sixteen elements in all. Listing near pairs so takes no branch.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, orders = _address(context, builder, signature, values), _packing_orders(builder.module)
        count, half_type = ir.IntType(64)(0), ir.VectorType(ir.FloatType(), 8)
        for lanes in (range(8), range(8, WIDTH)):
            half = _shuffle(builder, values[2], values[2], lanes)
            chosen = builder.and_(builder.lshr(values[3], count.type(lanes.start)), count.type(255))
            order = builder.zext(builder.load(builder.gep(orders, [_INT32(0), chosen])), ir.VectorType(_INT32, 8))
            packed = ir.Constant(half_type, ir.Undefined)
            for lane in map(_INT32, range(8)):  # LLVM makes one permutation of this
                element = builder.extract_element(half, builder.extract_element(order, lane))
                packed = builder.insert_element(packed, element, lane)
            builder.store(packed, builder.bitcast(builder.gep(start, [count]), half_type.as_pointer()), align=4)
            count = builder.add(count, builder.ctpop(chosen))
        return count

    _check_layout(array)
    return types.int64(array, index, value, types.int64), lower


def _gathering(count: int) -> Any:
    """An intrinsic that reads `count` consecutive elements at each lane's offset from `array[index]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = _address(context, builder, signature, values)
        offsets = builder.fptosi(values[2], ir.VectorType(_INT32, WIDTH))
        addresses = [builder.gep(start, [builder.extract_element(offsets, _INT32(k))]) for k in range(WIDTH)]
        runs = [_read(builder, address, ir.VectorType(ir.FloatType(), count)) for address in addresses]
        while len(runs) > 1:
            joined = range(2 * runs[0].type.count)
            runs = [_shuffle(builder, a, b, joined) for a, b in zip(runs[::2], runs[1::2], strict=True)]
        columns = [_shuffle(builder, runs[0], runs[0], range(k, count * WIDTH, count)) for k in range(count)]
        return columns[0] if count == 1 else context.make_tuple(builder, signature.return_type, columns)

    result = _lanes if count == 1 else types.UniTuple(_lanes, count)
    return intrinsic(lambda typing, array, index, offsets: (result(array, index, offsets), lower))


# Offsets are lanes too, truncated towards zero: exact below 2**24.
gather = _gathering(1)
gather2 = _gathering(2)
gather4 = _gathering(4)


@intrinsic
def total_at(typing: Any, array: Any, index: Any, offsets: Any) -> Any:
    """The sum of an integer array's elements at each lane's offset from `array[index]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, whole = _address(context, builder, signature, values), ir.VectorType(_INT32, WIDTH)
        # Through memory, and atomic so that it stays so: that is quicker than extracting lanes, or a gather.
        spilled = cgutils.alloca_once(builder, whole)
        builder.store(builder.fptosi(values[2], whole), spilled)
        lanes, result = builder.bitcast(spilled, _INT32.as_pointer()), _INT32(0)
        for lane in range(WIDTH):
            offset = builder.load_atomic(builder.gep(lanes, [_INT32(lane)]), "monotonic", 4)
            element = builder.load(builder.gep(start, [builder.zext(offset, ir.IntType(64))]))
            result = builder.add(result, builder.sext(element, _INT32))
        return result

    return types.int32(array, index, offsets), lower
