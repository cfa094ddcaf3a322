"""What templates say about local structure: a profile, torsions, and fragments of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from psp._support.arrays import Floats
from psp.library.chains import shipped_library
from psp.protein.chain import OMEGA, PHI, PSI, SECONDARY
from psp.protein.local_structure import TORSION_BINS, Fragments, LocalStructure, torsion_cells
from psp.templates.model import Template, template_weights

# The qualities that a template must exceed to give a profile, and to give fragments.
_PROFILE_QUALITY = 0.55
_FRAGMENT_QUALITY = 0.45

_EXPECTED_PROFILE_WEIGHT = 1e-3  # beside the best template's 1, so it shows only where the templates are silent
_LEAST_COVERAGE = 0.5  # the share of positions at which templates must outweigh it
_TORSION_BLUR = 1  # the standard deviation, in φ/ψ cells, of the peak around a template's torsions
_LEAST_WEIGHT = 1e-20  # guards the division at positions that no template covers


def borrowed_profile(expected: Floats, templates: Sequence[Template]) -> Floats | None:
    """Make a profile for a target without an alignment, from the library's profiles of its clear relatives.

    Parameters
    ----------
    expected : ndarray of shape (L, 20)
        The profile predicted from the sequence, for the positions that no relative covers.
    templates : sequence of Template
        At least one. A user's own have no profile.

    Returns
    -------
    ndarray of shape (L, 20) or None
        None if the relatives cover less than half of the target.
    """
    library = shipped_library()
    sums = _EXPECTED_PROFILE_WEIGHT * expected
    for template, weight in zip(templates, np.sqrt(template_weights(templates)), strict=True):
        if template.origin != "yours" and template.quality > _PROFILE_QUALITY:
            profile = library.profile_book[library.profile_codes[template.rows]]
            sums[template.positions] += weight * template.trust[:, None] * profile

    totals = sums.sum(axis=1, keepdims=True)
    coverage = np.mean(totals > 2 * _EXPECTED_PROFILE_WEIGHT)
    return sums / totals if coverage >= _LEAST_COVERAGE else None


def with_template_torsions(local: LocalStructure, templates: Sequence[Template]) -> LocalStructure:
    """Mix the templates' torsions and secondary structure into a prediction, as far as each residue is trusted."""
    length = len(local.secondary)
    torsion_votes = np.zeros((length, TORSION_BINS**2))
    secondary_votes = np.zeros(local.secondary.shape)
    share = np.zeros(length)  # of the mixture that the templates get

    for template, weight in zip(templates, template_weights(templates), strict=True):
        usable = template.joined_both_ways  # both torsions are the template's own
        positions = template.positions[usable]
        conformation = template.conformation[usable]
        trust = template.trust[usable]

        cells = torsion_cells(conformation[:, PHI], conformation[:, PSI])
        torsion_votes[positions, cells] += weight * trust
        secondary_votes[positions, conformation[:, SECONDARY].astype(int)] += weight * trust
        share[positions] = np.maximum(share[positions], template.credibility() * trust * template.quality)

    share_per_vote = share / np.maximum(secondary_votes.sum(axis=1), _LEAST_WEIGHT)
    vote_grids = torsion_votes.reshape(local.torsions.shape)
    torsion_peaks = gaussian_filter(vote_grids, (0, _TORSION_BLUR, _TORSION_BLUR), mode="wrap")
    return replace(
        local,
        secondary=(1 - share)[:, None] * local.secondary + share_per_vote[:, None] * secondary_votes,
        torsions=(1 - share)[:, None, None] * local.torsions + share_per_vote[:, None, None] * torsion_peaks,
    )


def with_template_fragments(fragments: Fragments, templates: Sequence[Template]) -> Fragments:
    """Put each credible template's unbroken windows ahead of the picked fragments, which must have `origins`.

    Each window keeps its number of fragments: it loses its copy of the newcomer, or else its last.
    """
    assert fragments.origins is not None
    conformations = fragments.conformations.copy()
    origins = fragments.origins.copy()
    per_window = origins.shape[1]

    credible = [template for template in templates if template.quality > _FRAGMENT_QUALITY]
    for template in reversed(credible):  # so that the first template ends up in front
        for first in _fragment_starts(template, fragments.size):
            window = template.positions[first]
            origin = template.rows[first]
            is_copy = (origins[window] == origin) & (origin >= 0)
            kept = np.flatnonzero(~is_copy)[: per_window - 1]

            conformations[window, 1:] = conformations[window, kept]
            origins[window, 1:] = origins[window, kept]
            conformations[window, 0] = template.conformation[first : first + fragments.size]
            origins[window, 0] = origin
    return Fragments(conformations, counts=fragments.counts, origins=origins)


def _fragment_starts(template: Template, size: int) -> Iterator[int]:
    """The template's rows from which `size` residues run without a gap or a cis peptide."""
    is_trans = np.cos(template.conformation[:, OMEGA]) < 0
    for first in range(len(template.positions) - size + 1):
        if template.joined[first : first + size - 1].all() and is_trans[first : first + size].all():
            yield first
