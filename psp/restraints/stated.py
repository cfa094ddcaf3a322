"""What a user's restraints state outright, with no alternative."""

from collections.abc import Iterator, Sequence

from psp.restraints.classes import LONGEST_DISULFIDE, joins_sulfurs
from psp.restraints.model import ListedRestraints, RestraintSource
from psp.restraints.named import NamedPair


def unambiguous_pairs(sources: Sequence[RestraintSource]) -> Iterator[NamedPair]:
    """The pairs of named atoms that have a weight and must be met, in the order of the sources."""
    for source in sources:
        if isinstance(source.restraints, ListedRestraints):
            for restraint in source.restraints.named:
                if len(restraint.alternatives) == 1:
                    yield from (pair for pair in restraint.alternatives[0] if pair.weight > 0)


def stated_disulfides(sources: Sequence[RestraintSource]) -> list[tuple[int, int]]:
    """The pairs of cysteines, from 0, whose sulfurs must be bonded. Each is in order, and is named once."""
    bonded = (pair for pair in unambiguous_pairs(sources) if joins_sulfurs(pair) and pair.upper <= LONGEST_DISULFIDE)
    residues = (sorted((pair.first.residue, pair.second.residue)) for pair in bonded)
    return list(dict.fromkeys((first, second) for first, second in residues if first != second))
