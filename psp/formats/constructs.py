"""Tell whether a file's sequence is the target in another construct: with a tag, a trimmed end or a few mutations."""

import numpy as np

from psp._support.arrays import Ints
from psp._support.printing import some_of
from psp.protein.alignment import align_homologs

_LEAST_IDENTITY = 0.9  # among the paired residues
_LEAST_COVERAGE = 0.6  # of the shorter sequence; each may have a tag that the other lacks
_FEWEST_PAIRED = 15  # residues; a shorter match may be a shared tag
_LONGEST_CONSTRUCT = 40_000  # residues: more than titin has
_MOST_NAMED = 5  # mutations or stretches, in a message


def pair_constructs(target: str, other: str) -> Ints | None:
    """(2, n): the positions, from 0, that correspond in `target` and `other`; None if they are not one protein."""
    if not _FEWEST_PAIRED <= len(other) <= _LONGEST_CONSTRUCT:
        return None
    pairs = align_homologs(target, other.replace("J", "X"))  # BLOSUM62 has no J
    paired = pairs.shape[1]
    if paired < max(_FEWEST_PAIRED, _LEAST_COVERAGE * min(len(target), len(other))):
        return None
    if paired - len(_mutations(target, other, pairs)) < _LEAST_IDENTITY * paired:
        return None
    return _with_mutated_ends(pairs, len(target), len(other))


def describe_changes(target: str, other: str, pairs: Ints) -> str:
    """What makes `target` of `other`, as in "has A12G, and adds residues 41-48". Numbers are the target's."""
    changes = []
    if mutations := _mutations(target, other, pairs):
        changes.append(f"has {some_of(mutations, _MOST_NAMED)}")
    added = np.setdiff1d(np.arange(len(target)), pairs[0]) + 1
    if len(added):
        changes.append(f"adds {_stretches(added)} (left without homologs)")
    if lacking := len(other) - pairs.shape[1]:
        changes.append(f"lacks {lacking} of its residues")
    return ", and ".join(changes) or "differs in unknown residues"


def _with_mutated_ends(pairs: Ints, target_length: int, other_length: int) -> Ints:
    """A local alignment stops short of a mutation near an end. Equally long sequences in register pair throughout."""
    is_in_register = target_length == other_length and (pairs[0] == pairs[1]).all()
    if is_in_register and pairs.shape[1] >= _LEAST_IDENTITY * other_length:
        return np.tile(np.arange(target_length), (2, 1))
    return pairs


def _mutations(target: str, other: str, pairs: Ints) -> list[str]:
    return [f"{other[j]}{i + 1}{target[i]}" for i, j in pairs.T if target[i] not in (other[j], "X")]


def _stretches(numbers: Ints) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    names = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"{'residues' if len(numbers) > 1 else 'residue'} {some_of(names, _MOST_NAMED)}"
