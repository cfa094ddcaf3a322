"""Count each sequence's near copies in an alignment, in a time that is linear in its depth."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from psp._kernels.jit import kernel
from psp._kernels.lanes import INT64, element_address
from psp._support.arrays import Floats, Ints
from psp._support.progress import Phase

_COLUMNS_AT_ONCE = 64  # one for each bit of an integer
_ROWS_AT_ONCE = 64  # they stay in the processor's first cache while all earlier rows pass by

# Up to this depth every two rows are compared. Past it, a row costs as many comparisons as it does at this depth.
EXACT_DEPTH = 20_000


def count_near_copies(rows: Ints, threshold: float, exact_depth: int = EXACT_DEPTH) -> Floats:
    """For each of the rows (depth, L), how many match it in more than `threshold` columns, itself included.

    Past `exact_depth` rows this is an estimate. The rows are sorted, which brings most near copies together, and cut
    into blocks. Copies within a row's block are counted, and those outside it are estimated from an even sample.
    """
    depth, length = rows.shape
    spare = -length % _COLUMNS_AT_ONCE
    padded = np.zeros((depth, length + spare), dtype=np.uint8)
    padded[:, :length] = rows
    least_matches = int(threshold) + 1 + spare

    order = np.argsort(padded.view(f"S{length + spare}")[:, 0], kind="stable")
    block_count = 1 if depth <= exact_depth else math.ceil(depth / (exact_depth // 2))
    sample = np.linspace(0, depth, exact_depth // 4, endpoint=False, dtype=int)

    counts = np.empty(depth, dtype=np.float32)
    with Phase("Weighting the aligned sequences", total=depth) as phase:
        for block in np.array_split(np.arange(depth), block_count):
            outside = sample[(sample < block[0]) | (sample > block[-1])]
            compared = padded[order[np.concatenate([outside, block])]]
            stands_for = np.ones(len(compared), dtype=np.float32)  # how many rows of the alignment
            stands_for[: len(outside)] = (depth - len(block)) / max(len(outside), 1)

            found = np.ones(len(compared), dtype=np.float32)
            for first in range(len(outside), len(compared), _ROWS_AT_ONCE):
                end = min(first + _ROWS_AT_ONCE, len(compared))
                _count(compared, stands_for, first=first, end=end, least_matches=least_matches, counts=found)
                phase.advance(end - first)
            counts[order[block]] = found[len(outside) :]
    return counts


@intrinsic
def _equal_bytes(typing: Any, array: Any, first: Any, second: Any) -> Any:
    """How many of the _COLUMNS_AT_ONCE bytes from `array[first]` on equal those from `array[second]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _COLUMNS_AT_ONCE)
        addresses = (element_address(context, builder, signature, [values[0], index]) for index in values[1:])
        runs = [
            builder.load(builder.bitcast(address, vector.as_pointer()), align=1, typ=vector) for address in addresses
        ]
        return builder.ctpop(builder.bitcast(builder.icmp_unsigned("==", *runs), INT64))

    index = types.UniTuple(types.int64, 2)
    return types.int64(array, index, index), lower


@kernel
def _count(rows: Ints, stands_for: Floats, first: int, end: int, least_matches: int, counts: Floats) -> None:
    """Compare the rows from `first` up to `end` with all that come before them."""
    for earlier in range(end):
        for later in range(max(first, earlier + 1), end):
            matches = 0
            for column in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
                matches += _equal_bytes(rows, (earlier, column), (later, column))
            if matches >= least_matches:
                counts[earlier] += stands_for[later]
                counts[later] += stands_for[earlier]
