"""Keep tags, signal peptides and disordered tails out of the fold, unless some evidence puts them into it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from psp._support.arrays import Bools
from psp.protein.local_structure import LocalStructure
from psp.protein.residues import LOOP
from psp.protein.sequence_signals import LooseEnd, loose_ends
from psp.restraints.checks import probability_within
from psp.restraints.model import ListedRestraints, PairMaps, RestraintSource
from psp.templates.model import Template

_LEAST_SEPARATION = 6  # residues; a closer pair says nothing of the fold
_SURE_CONTACT = 0.7  # the probability
_SURE_QUALITY = 0.55  # of a library template
_SURE_TRUST = 0.9  # in one of its residues, which takes HMMER's word for it
_SHORTEST = 5  # residues


def unheld_ends(
    sequence: str, local: LocalStructure, templates: Sequence[Template], sources: Sequence[RestraintSource]
) -> tuple[LooseEnd, ...]:
    """The sequence's loose ends, each only as far as the first residue that a template or a restraint holds."""
    suspected = loose_ends(sequence, local.secondary[:, LOOP])
    if not suspected:
        return ()

    held = np.flatnonzero(_held_by_templates(len(sequence), templates) | _held_by_sources(len(sequence), sources))
    ends = []
    for kind, residues in suspected:
        if residues.start == 0:
            free = range(held.min(initial=residues.stop))
        else:
            free = range(held.max(initial=residues.start - 1) + 1, residues.stop)
        if len(free) >= _SHORTEST:
            ends.append(LooseEnd(kind, free))
    return tuple(ends)


def is_loose(length: int, ends: Sequence[LooseEnd]) -> Bools:
    """(L,)."""
    return np.isin(np.arange(length), [residue for end in ends for residue in end.residues])


def without_guesses(source: RestraintSource, ends: Sequence[LooseEnd]) -> RestraintSource:
    """Networks and threading place every residue in a fold, so what they say of loose ones is left out."""
    maps = source.restraints
    if not ends or source.kind == "file" or not isinstance(maps, PairMaps):
        return source
    is_folded = ~is_loose(len(maps.distance), ends)
    is_kept = np.outer(is_folded, is_folded) | ~_are_apart(len(is_folded))
    return replace(source, restraints=maps.weakened(is_kept.astype(np.float32)))


def _are_apart(length: int) -> Bools:
    positions = np.arange(length)
    return np.abs(positions[:, None] - positions) >= _LEAST_SEPARATION


def _held_by_templates(length: int, templates: Sequence[Template]) -> Bools:
    is_held = np.zeros(length, dtype=bool)
    for template in templates:
        if template.origin == "yours":
            is_held[template.positions[template.confidence > 0]] = True
        elif template.quality > _SURE_QUALITY:
            is_held[template.positions[template.trust > _SURE_TRUST]] = True
    return is_held


def _held_by_sources(length: int, sources: Sequence[RestraintSource]) -> Bools:
    is_held = np.zeros(length, dtype=bool)
    for source in sources:
        given = source.restraints
        if isinstance(given, ListedRestraints):
            is_held[given.residues[np.ptp(given.residues, axis=1) >= _LEAST_SEPARATION]] = True
        elif maps := source.strong_maps:
            contacts = probability_within(maps.distance) * (1 if maps.share is None else maps.share > 0)
            is_held |= (_are_apart(length) & (contacts > _SURE_CONTACT)).any(axis=1)
    return is_held
