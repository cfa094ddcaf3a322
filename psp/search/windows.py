"""Kernels that change windows of conformations, which are stretches of consecutive residues."""

import math

import numpy as np

from psp._kernels.generators import Address
from psp._kernels.jit import inner, kernel
from psp._kernels.randomness import new_state, uniform
from psp._support.arrays import Bools, Floats, Ints
from psp.protein.chain import SECONDARY


@inner
def copy_residues(source: Floats, destination: Floats) -> None:
    """Copy the torsions and secondary structure of `source` (n, 4) onto the first n residues of `destination`."""
    for i in range(len(source)):
        for k in range(SECONDARY + 1):
            destination[i, k] = source[i, k]


@kernel
def copy_windows(
    mutants: Floats, parents: Floats, donors: Ints, bases: Ints, shortest: Ints, spread: int, generator: Address
) -> None:
    """Give mutants one random window each, from the same place in their donors.

    Parameters
    ----------
    mutants : (n, L, 4) array
        Changed in place.
    parents : (m, L, 4) array
    donors : (n,) array of int
        Each mutant's donor, as an index into `parents`.
    bases : (n,) array of int
        A mutant whose donor is its base gets no window, which could only undo what it has got from another donor.
    shortest : (n,) array of int
        Each window's least length in residues.
    spread : int
        It is longer by up to this many.
    """
    state = new_state(generator)
    for k in range(len(mutants)):
        if donors[k] != bases[k]:
            size = shortest[k] + int(uniform(state) * (spread + 1))
            start = int(uniform(state) * (mutants.shape[1] - size + 1))
            copy_residues(parents[donors[k], start : start + size], mutants[k, start:])


@kernel
def scaled_sizes(scales: Floats, largest_scale: float, residues_per_unit: float, length: int) -> Ints:
    """Window lengths in proportion to the sizes of `scales`, rounded up."""
    return np.array([min(math.ceil(min(abs(scale), largest_scale) * residues_per_unit), length) for scale in scales])


@kernel
def insert_fragments(
    conformations: Floats, receives: Bools, fragments: Floats, counts: Ints, generator: Address
) -> None:
    """Put one random fragment into those of `conformations` (n, L, 4) that receive one, at a window that has any.

    `fragments` and `counts` are the arrays of a `Fragments`.
    """
    state = new_state(generator)
    for k in range(len(conformations)):
        if receives[k]:
            window = int(uniform(state) * len(counts))
            while counts[window] == 0:
                window = int(uniform(state) * len(counts))
            fragment = int(uniform(state) * counts[window])
            copy_residues(fragments[window, fragment], conformations[k, window:])


@kernel
def turn_residues(conformations: Floats, chosen: Ints, residues: Ints, turns: Floats) -> None:
    """Add `turns` (n, 2) to φ and ψ of one residue in each of the n chosen conformations."""
    for k in range(len(chosen)):
        for torsion in range(turns.shape[1]):
            conformations[chosen[k], residues[k], torsion] += turns[k, torsion]
