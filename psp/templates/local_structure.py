"""What templates say about local structure: a profile, torsions, and fragments of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from psp._support.arrays import Floats
from psp.library.chains import shipped_library
from psp.protein.chain import OMEGA, PHI, PSI, SECONDARY
from psp.protein.local_structure import TORSION_BINS, Fragments, LocalStructure, torsion_cells
from psp.templates.model import Template, template_weights

_SURE = 0.55  # the quality below which a template gives no profile
_LEAST_COVERAGE = 0.5


def borrowed_profile(expected: Floats, templates: Sequence[Template]) -> Floats | None:
    """The library's profiles of clear relatives, with the `expected` one (L, 20) where they are silent."""
    library, sums = shipped_library(), 1e-3 * expected
    for template, weight in zip(templates, np.sqrt(template_weights(templates)), strict=True):
        if template.origin != "yours" and template.quality > _SURE:
            sums[template.positions] += (
                weight * template.trust[:, None] * library.profile_book[library.profile_codes[template.rows]]
            )
    totals = sums.sum(axis=1, keepdims=True)
    return sums / totals if np.mean(totals > 2e-3) >= _LEAST_COVERAGE else None


def with_template_torsions(local: LocalStructure, templates: Sequence[Template]) -> LocalStructure:
    length = len(local.secondary)
    cells, letters = np.zeros((length, TORSION_BINS**2)), np.zeros((length, 3))
    share = np.zeros(length)
    for template, weight in zip(templates, template_weights(templates), strict=True):
        inner = template.joined & np.roll(template.joined, 1)  # both torsions are the template's own
        positions, residues, trust = template.positions[inner], template.conformation[inner], template.trust[inner]
        cells[positions, torsion_cells(residues[:, PHI], residues[:, PSI])] += weight * trust
        letters[positions, residues[:, SECONDARY].astype(int)] += weight * trust
        share[positions] = np.maximum(share[positions], template.credibility() * trust * template.quality)
    scale = share / np.maximum(letters.sum(axis=1), 1e-20)
    peaks = gaussian_filter(cells.reshape(local.torsions.shape), (0, 1, 1), mode="wrap")
    return replace(
        local,
        secondary=(1 - share)[:, None] * local.secondary + scale[:, None] * letters,
        torsions=(1 - share)[:, None, None] * local.torsions + scale[:, None, None] * peaks,
    )


def with_template_fragments(fragments: Fragments, templates: Sequence[Template]) -> Fragments:
    """Put each credible template's unbroken windows ahead of the picked fragments."""
    assert fragments.origins is not None
    conformations, origins = fragments.conformations.copy(), fragments.origins.copy()
    for template in reversed([template for template in templates if template.quality > 0.45]):
        for first in range(len(template.positions) - fragments.size + 1):
            window, origin = template.positions[first], template.rows[first]
            is_trans = np.cos(template.conformation[first : first + fragments.size, OMEGA]) < 0
            if template.joined[first : first + fragments.size - 1].all() and is_trans.all():
                others = np.flatnonzero((origins[window] != origin) | (origin < 0))[: origins.shape[1] - 1]
                conformations[window, 1:] = conformations[window, others]
                origins[window, 1:] = origins[window, others]
                conformations[window, 0] = template.conformation[first : first + fragments.size]
                origins[window, 0] = origin
    return Fragments(conformations, fragments.counts, origins)
