"""Kernels that change windows of conformations, which are stretches of consecutive residues."""

from psp._kernels.jit import inner, kernel
from psp._kernels.randomness import uniform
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
    mutants: Floats, parents: Floats, donors: Ints, receives: Bools, shortest: Ints, longest: Ints, state: Ints
) -> None:
    """Give mutants one random window each, from the same place in their donors.

    Parameters
    ----------
    mutants : (n, L, 4) array
        Changed in place.
    parents : (m, L, 4) array
    donors : (n,) array of int
        Each mutant's donor, as an index into `parents`.
    receives : (n,) array of bool
        Which mutants get a window.
    shortest, longest : (n,) arrays of int
        The range of each window's length in residues, both ends included.
    state : array
        The generator, from `kernel_state`.
    """
    for k in range(len(mutants)):
        if receives[k]:
            size = shortest[k] + int(uniform(state) * (longest[k] - shortest[k] + 1))
            start = int(uniform(state) * (mutants.shape[1] - size + 1))
            copy_residues(parents[donors[k], start : start + size], mutants[k, start:])


@kernel
def insert_fragments(conformations: Floats, receives: Bools, fragments: Floats, counts: Ints, state: Ints) -> None:
    """Put one random fragment into those of `conformations` (n, L, 4) that receive one, at a window that has any.

    `fragments` and `counts` are the arrays of a `Fragments`.
    """
    for k in range(len(conformations)):
        if receives[k]:
            window = int(uniform(state) * len(counts))
            while counts[window] == 0:
                window = int(uniform(state) * len(counts))
            fragment = int(uniform(state) * counts[window])
            copy_residues(fragments[window, fragment], conformations[k, window:])
