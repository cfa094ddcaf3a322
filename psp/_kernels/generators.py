"""Draws from a NumPy generator inside kernels, where a call from Python would cost more than the draws.

They go through NumPy's C interface, `bitgen_t`, and give the numbers that the generator's own methods would.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from psp._kernels.jit import inline, kernel
from psp._support.arrays import Ints

Address = int  # of a generator, which must outlive the kernel's call and serve no other thread meanwhile

_FIELDS = ("state", "next_uint64", "next_uint32", "next_double", "next_raw")  # bitgen_t's, all pointers
_POINTER = ir.IntType(8).as_pointer()
_LOW_HALF = np.uint64(0xFFFFFFFF)


def generator_address(rng: np.random.Generator) -> Address:
    return rng.bit_generator.ctypes.bit_generator.value


def _draw(field: str, result_type: Any) -> Any:
    """An intrinsic that calls one of the generator's functions."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = builder.inttoptr(values[0], _POINTER.as_pointer())
        function = builder.load(builder.gep(fields, [ir.IntType(32)(_FIELDS.index(field))]))
        function_type = ir.FunctionType(context.get_value_type(result_type), [_POINTER])
        return builder.call(builder.bitcast(function, function_type.as_pointer()), [builder.load(fields)])

    return intrinsic(lambda typing, generator: (result_type(generator), lower))


next_uniform = _draw("next_double", types.float64)  # as Generator.random
next_raw = _draw("next_raw", types.uint64)  # as BitGenerator.random_raw
_next_uint32 = _draw("next_uint32", types.uint32)


@inline
def next_index(generator: Address, choices: int) -> int:
    """As Generator.integers, for under 2³² choices: Lemire's (2019) multiplication, with its rare redraws."""
    if choices == 1:
        return 0
    while True:
        product = np.uint64(_next_uint32(generator)) * np.uint64(choices)
        remainder = np.int64(product & _LOW_HALF)
        if remainder >= choices or remainder >= 2**32 % choices:
            return np.int64(product >> np.uint64(32))  # type: ignore[return-value]


def random_indices(rng: np.random.Generator, choices: int, count: int) -> Ints:
    """`rng.integers(choices, size=count)`, which spends most of its time on its arguments."""
    return _random_indices(generator_address(rng), choices, count)


@kernel
def _random_indices(generator: Address, choices: int, count: int) -> Ints:
    indices = np.empty(count, dtype=np.int64)
    for k in range(count):
        indices[k] = next_index(generator, choices)
    return indices
