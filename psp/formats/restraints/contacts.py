"""From predicted contacts, coupling scores and binned distances to restraints."""

from collections.abc import Sequence

import numpy as np

from psp._support.arrays import Floats
from psp.formats.restraints.entries import Context, Entry, Site
from psp.restraints.model import DISTANCE_EDGES, PairMaps, RestraintSource, reference_distances

CONTACT = 8.0  # Å between Cβ
RR_EDGES = np.arange(4, 21, 2)  # of CASP's ten bins, the last of which is open
_LEAST_SEPARATION = 5
_LEAST_PROBABILITY = 0.1
_MOST_PER_RESIDUE = 3  # contacts; distances are not thinned


def from_probabilities(context: Context, entries: Sequence[Entry], format_name: str) -> RestraintSource:
    """Entries weighted by their probability. A short list is taken whole; of a long one, the likely part."""
    kept, length = _distinct(context, entries), len(context.sequence)
    if len(kept) > length and all(entry.lower == 0 for entry in kept):
        kept = [entry for entry in _distant(kept) if entry.weight >= _LEAST_PROBABILITY][
            : _MOST_PER_RESIDUE * length
        ] or kept[:length]
    elif len(kept) > length:
        kept = [entry for entry in kept if entry.weight >= _LEAST_PROBABILITY] or kept
    note = f" (the likeliest of {len(entries):,} lines)" if len(kept) < len(entries) else ""
    return context.listed(kept, format_name, note)


def from_scores(context: Context, entries: Sequence[Entry], format_name: str) -> RestraintSource:
    """Coupling scores have no common scale, so only their order counts: the top L, trusted less and less."""
    length, distinct = len(context.sequence), _distinct(context, entries)
    top = (_distant(distinct) or distinct)[:length]
    weighted = [entry._replace(weight=0.9 - 0.7 * rank / length) for rank, entry in enumerate(top)]
    return context.listed(weighted, format_name, f" (the strongest of {len(entries):,} pairs)")


def from_matrix(context: Context, scores: Floats, lines: Sequence[int]) -> RestraintSource:
    length, first = len(context.sequence), context.first_residue
    if scores.shape != (length, length):
        raise context.file.error(
            f"the matrix is {len(scores)} by {scores.shape[1]}, and the target has {length} residues. "
            "Give this target's matrix."
        )
    scores = np.maximum(scores, scores.T) if (scores >= 0).all() else scores + scores.T
    pairs = zip(*np.nonzero(np.triu(scores, 1)), strict=True)
    return from_scores(
        context,
        [Entry(lines[i], Site(int(i) + first), Site(int(j) + first), 0, CONTACT, scores[i, j]) for i, j in pairs],
        "coupling matrix",
    )


def from_bins(context: Context, entries: Sequence[Entry], bins: Floats) -> RestraintSource:
    """CASP's distance bins (pairs, 10), spread over our finer ones as the reference distribution is."""
    context.check([(entry.line, site) for entry in entries for site in (entry.first, entry.second)])
    for row in np.flatnonzero((bins < 0).any(axis=1) | (np.abs(bins.sum(axis=1) - 1) > 0.1))[:1]:
        raise context.file.error("the ten bins' probabilities do not add up to 1. Correct them.", entries[row].line)
    reference, length = reference_distances(), len(context.sequence)
    coarse = coarse_bins()
    fine = bins[:, coarse] * reference / np.bincount(coarse, reference)[coarse]
    i, j = (np.array([[entry.first.number, entry.second.number] for entry in entries]) - context.first_residue).T
    distance, share = np.tile(reference, (length, length, 1)), np.zeros((length, length), dtype=np.float32)
    distance[i, j] = distance[j, i] = fine / fine.sum(axis=1, keepdims=True)
    share[i, j] = share[j, i] = 1
    return RestraintSource(
        context.file.short_name,
        "file",
        f"CASP RR distance bins, {len(entries):,} pairs",
        PairMaps(distance, share=share),
    )


def coarse_bins() -> np.ndarray:
    """(37,): the CASP bin of each of ours."""
    return np.concatenate([[len(RR_EDGES)], np.searchsorted(RR_EDGES, DISTANCE_EDGES[1:])])


def format_rr(name: str, sequence: str, distance: Floats) -> str:
    """CASP RR with distance bins, likeliest contacts first."""
    i, j = np.triu_indices(len(sequence), 2)
    bins = distance[i, j] @ np.eye(len(RR_EDGES) + 1)[coarse_bins()]
    contact = bins[:, :3].sum(axis=1)
    rows = (
        f"{i[k] + 1} {j[k] + 1} {contact[k]:.3f} {' '.join(f'{p:.3f}' for p in bins[k])}"
        for k in np.argsort(-contact, kind="stable")
        if bins[k, -1] < 0.99
    )
    header = [
        "PFRMAT RR",
        f"TARGET {name}",
        "METHOD psp",
        "RMODE 2",
        "MODEL 1",
        *(sequence[k : k + 50] for k in range(0, len(sequence), 50)),
    ]
    return "\n".join([*header, *rows, "END", ""])


def _distinct(context: Context, entries: Sequence[Entry]) -> list[Entry]:
    """All checked, strongest first, and each pair once: some files list both (i, j) and (j, i)."""
    context.check([(entry.line, site) for entry in entries for site in (entry.first, entry.second)])
    strongest: dict[frozenset[int], Entry] = {}
    for entry in sorted(entries, key=lambda entry: -entry.weight):
        strongest.setdefault(frozenset((entry.first.number, entry.second.number)), entry)
    return list(strongest.values())


def _distant(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if abs(entry.first.number - entry.second.number) >= _LEAST_SEPARATION]
