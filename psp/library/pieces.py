"""Cut a user's protein chains into the unbroken pieces that a library holds, and lay those end to end."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.library.burial import estimate_burial
from psp.library.chains import POSITION_STEP
from psp.library.packing import packed_burial, packed_torsions, packed_trace
from psp.protein.dssp import assign_secondary
from psp.protein.geometry import with_side_chains
from psp.protein.residues import CA, CB, UNKNOWN, decode, encode
from psp.protein.structure import LONGEST_CA_STEP, Structure
from psp.protein.superposition import rmsd

SHORTEST_PIECE = 20  # residues
_SHORTEST_CA_STEP = 2.5  # Å; a cis peptide has 2.9
_SAME_SHAPE = 1.0  # Å of Cα RMSD; crystals of one protein in one state mostly differ by less

# A piece's table has a column for each residue. These are its rows, in the units of `Library`.
_RESIDUES, _SECONDARY, _BURIAL, _PROFILE = range(4)
_TORSIONS = slice(4, 7)
_STEPS = slice(7, 10)  # signed
TABLE_ROWS = 10


class Piece(NamedTuple):
    """An unbroken stretch of a chain."""

    chain: str  # the chain's name in its file
    first_number: int  # the file's number for the first residue
    table: Ints  # uint8 (TABLE_ROWS, n)

    @property
    def trace(self) -> Floats:
        """Its Cα coordinates (n, 3) in Å."""
        return np.cumsum(self.table[_STEPS].view(np.int8).T * POSITION_STEP, axis=0)


def unbroken_stretches(chain: Structure, is_trusted: Bools) -> list[slice]:
    """The stretches, by position from 0, that are long enough, trusted, of a whole backbone and of known sequence."""
    is_usable = is_trusted & np.isfinite(chain.atoms[:, :CB]).all(axis=(1, 2))
    steps = np.linalg.norm(np.diff(chain.atoms[:, CA], axis=0), axis=1)
    is_bonded = ~chain.breaks & (steps > _SHORTEST_CA_STEP) & (steps < LONGEST_CA_STEP)
    cuts = 1 + np.flatnonzero(~(is_bonded & is_usable[:-1] & is_usable[1:]))

    is_known = encode(chain.sequence) != UNKNOWN
    return [
        slice(start, stop)
        for start, stop in pairwise([0, *cuts.tolist(), len(is_usable)])
        if is_known[start:stop].sum() >= SHORTEST_PIECE
    ]


def cut_pieces(chain: Structure, stretches: Sequence[slice], *, numbers: Ints, profile_codes: Ints) -> list[Piece]:
    """Make a piece of each stretch. Burial and secondary structure are those of all the stretches together.

    Parameters
    ----------
    chain : Structure
    stretches : sequence of slice
        From `unbroken_stretches`; at least one.
    numbers, profile_codes : ndarray of shape (L,)
        Each residue's number in its file, and its row in the profile book.
    """
    table = np.zeros((TABLE_ROWS, len(chain.sequence)), dtype=np.uint8)
    table[_RESIDUES] = encode(chain.sequence)
    table[_PROFILE] = profile_codes

    kept = np.r_[*stretches]
    sequence = decode(table[_RESIDUES, kept])
    atoms = with_side_chains(sequence, chain.atoms[kept])
    table[_SECONDARY, kept] = assign_secondary(sequence, atoms[None])[0]
    table[_BURIAL, kept] = packed_burial(estimate_burial(sequence, atoms))

    for stretch in stretches:
        table[_TORSIONS, stretch] = packed_torsions(chain.atoms[stretch])
        table[_STEPS, stretch] = packed_trace(chain.atoms[stretch]).view(np.uint8)
    return [Piece(chain.name, int(numbers[stretch.start]), table[:, stretch].copy()) for stretch in stretches]


def distinct_pieces(pieces: Sequence[Piece]) -> Bools:
    """For each piece: does it differ in sequence or in shape from each distinct piece before it?"""
    by_sequence = defaultdict(list)
    for place, piece in enumerate(pieces):
        by_sequence[piece.table[_RESIDUES].tobytes()].append(place)

    is_distinct = np.ones(len(pieces), dtype=bool)
    for places in by_sequence.values():
        if len(places) > 1:
            is_distinct[places] = _distinct_shapes(np.stack([pieces[place].trace for place in places]))
    return is_distinct


def _distinct_shapes(traces: Floats) -> Bools:
    """For each of the traces (n, L, 3): is it unlike each distinct one before it?

    No superposition changes a residue's distance from the centroid. So the RMS difference of those radii is a lower
    bound on the RMSD, which spares most pairs their superposition.
    """
    radii = np.linalg.norm(traces - traces.mean(axis=1, keepdims=True), axis=2) / np.sqrt(traces.shape[1])
    squares = np.vecdot(radii, radii)
    is_distinct = np.ones(len(traces), dtype=bool)
    for place in range(1, len(traces)):
        squared_bounds = squares[:place] + squares[place] - 2 * (radii[:place] @ radii[place])
        near = np.flatnonzero(is_distinct[:place] & (squared_bounds < _SAME_SHAPE**2))
        is_distinct[place] = not (len(near) and rmsd(traces[near], traces[place]).min() < _SAME_SHAPE)
    return is_distinct


def library_arrays(names: Sequence[str], pieces: Sequence[Piece], profile_book: Floats) -> dict[str, np.ndarray]:
    """The fields of a `Library` that has these pieces, of which there may be none, under these names."""
    table = np.hstack([np.empty((TABLE_ROWS, 0), dtype=np.uint8), *(piece.table for piece in pieces)])
    return {
        "names": np.array(names, dtype=str),
        "first_numbers": np.array([piece.first_number for piece in pieces], dtype=int),
        "starts": np.cumsum([0, *(piece.table.shape[1] for piece in pieces)]),
        "residues": table[_RESIDUES],
        "secondary": table[_SECONDARY],
        "burial": table[_BURIAL],
        "torsions": table[_TORSIONS],
        "steps": table[_STEPS].view(np.int8),
        "profile_codes": table[_PROFILE],
        "profile_book": profile_book,
    }
