"""Kernels that copy windows, which are stretches of consecutive residues, from one conformation to another."""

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
    mutants: Floats, parents: Floats, donors: Ints, receives: Bools, shortest: int, longest: int, state: Ints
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
    shortest, longest : int
        The range of a window's length in residues, both ends included.
    state : array
        The generator, from `kernel_state`.
    """
    for k in range(len(mutants)):
        if receives[k]:
            size = shortest + int(uniform(state) * (longest - shortest + 1))
            start = int(uniform(state) * (mutants.shape[1] - size + 1))
            copy_residues(parents[donors[k], start : start + size], mutants[k, start:])


@kernel
def insert_fragments(conformations: Floats, fragments: Floats, counts: Ints, state: Ints) -> None:
    """Put one random fragment into each of `conformations` (n, L, 4), at a random window that has any.

    `fragments` and `counts` are the arrays of a `Fragments`.
    """
    for conformation in conformations:
        window = int(uniform(state) * len(counts))
        while counts[window] == 0:
            window = int(uniform(state) * len(counts))
        fragment = int(uniform(state) * counts[window])
        copy_residues(fragments[window, fragment], conformation[window:])
