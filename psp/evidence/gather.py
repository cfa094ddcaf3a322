"""Gather all that can be known before the search: relatives, local structure, fragments and restraints."""

from dataclasses import dataclass, replace

from psp._support.processes import return_freed_memory
from psp._support.progress import announce
from psp._support.threads import ALONE, Team
from psp.evidence.cis_peptides import cis_peptides, with_cis_bonds
from psp.evidence.dihedrals import with_dihedrals
from psp.evidence.loose_ends import unheld_ends, without_guesses
from psp.evidence.relatives import Relatives, find_relatives
from psp.evidence.settings import EvidenceSettings
from psp.evidence.sources import restraint_sources
from psp.evidence.target import Target
from psp.fragments.picker import LARGE, SMALL, pick_fragments
from psp.library.joined import searched_library
from psp.networks.local import predict_local_structure, with_secondary
from psp.protein.local_structure import Fragments, LocalStructure
from psp.protein.sequence_signals import LooseEnd
from psp.restraints.model import RestraintSource
from psp.templates.local_structure import with_template_fragments, with_template_torsions


@dataclass(frozen=True)
class Evidence:
    """All that the search may know of a target."""

    sequence: str
    relatives: Relatives
    local: LocalStructure
    large: Fragments  # 9-mers, unless the user gave another size
    small: Fragments  # 3-mers
    sources: list[RestraintSource]
    loose_ends: tuple[LooseEnd, ...] = ()
    forbids_disulfides: bool = False


def gather_evidence(target: Target, settings: EvidenceSettings, workers: int = 1, offline: bool = False) -> Evidence:
    with Team(workers) as team:
        relatives = find_relatives(target, settings, team, offline)
        local = local_structure(target, relatives)
        large, small = fragments_for(target, relatives, local, team)
    large = with_cis_bonds(large, local.cis)
    small = with_cis_bonds(small, local.cis)
    sources = restraint_sources(target, relatives, settings, workers=workers, offline=offline)
    # Without any restraints the energy is the papers' score3, to which nothing may be added.
    ends = unheld_ends(target.sequence, local, relatives.templates, sources) if sources else ()
    return_freed_memory()
    return Evidence(
        sequence=target.sequence,
        relatives=relatives,
        local=local,
        large=large,
        small=small,
        sources=[without_guesses(source, ends) for source in sources],
        loose_ends=ends,
        forbids_disulfides=target.forbids_disulfides,
    )


def local_structure(target: Target, relatives: Relatives) -> LocalStructure:
    """The network's prediction, moved towards the templates and then towards the user's own evidence."""
    local = relatives.local or predict_local_structure(target.sequence, relatives.profile)
    if relatives.templates:
        local = with_template_torsions(local, relatives.templates)
    if target.secondary is not None:
        local = with_secondary(local, target.secondary)
    local = replace(local, cis=cis_peptides(target.sequence, target.restraints, relatives.templates))
    return with_dihedrals(local, target.restraints, target.sequence)


def fragments_for(
    target: Target, relatives: Relatives, local: LocalStructure, team: Team = ALONE
) -> tuple[Fragments, Fragments]:
    """Large and small fragments: the user's, and psp's for a size that the user did not give."""
    given = sorted(target.fragments, key=lambda fragments: fragments.size, reverse=True)
    if len(given) == 2:
        return given[0], given[1]

    announce("Picking fragments")
    library = searched_library(relatives.library)
    large, small = pick_fragments(library, target.sequence, local, allowed=relatives.allowed, team=team)
    large = with_template_fragments(large, relatives.templates)
    small = with_template_fragments(small, relatives.templates)
    if not given:
        return large, small
    if given[0].size >= (LARGE + SMALL) / 2:
        return given[0], small
    return large, given[0]
