"""Find templates in the library: HMMER's hits, and chains that thread well, all judged by one estimate of quality.

fragments/training/template_quality.py fits that estimate on the tuning proteins.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist
from scipy.special import expit

from psp._support.arrays import Bools, Floats, Ints
from psp._support.storage import SHIPPED_DATA, load_arrays
from psp.library.chains import shipped_library
from psp.library.homologs import Hit
from psp.library.matching import profile_scores
from psp.library.threading import structure_threader, surprises
from psp.protein.geometry import unit
from psp.protein.local_structure import LocalStructure
from psp.protein.residues import encode
from psp.restraints.checks import probability_within
from psp.restraints.model import DISTANCE_EDGES, PairMaps, centres, reference_distances
from psp.templates.model import LEAST_PAIRS, Template, joined_pairs

QUALITY_PATH = SHIPPED_DATA / "template_quality.npz"
QUALITY_VERSION = 1
_THREADED, _HITS = 200, 40  # candidates of each kind
_WORST_EVALUE = 1.0
_ANCHOR = 2.0  # nats for keeping a pair of which HMMER is sure
_PAIR_FIT = 0.12  # the weight of predicted distances in realignment
_COARSE_EDGES = (6, 8, 10, 13, 16, 20)  # Å
_COARSE_BINS = np.eye(7, dtype=np.float32)[np.digitize([np.inf, *centres(DISTANCE_EDGES)], _COARSE_EDGES)]
_LEAST_QUALITY = 0.25
_MOST_PER_RESIDUE, _MOST_TEMPLATES = 8, 40


class Candidate(NamedTuple):
    chain: int
    pairs: Ints  # (2, n): positions in the target and in the chain
    certainty: Floats  # (n,)
    identity: float
    is_hit: bool
    signs: Floats  # of its quality


def find_candidates(
    sequence: str, local: LocalStructure, maps: PairMaps, hits: Sequence[Hit], allowed: Bools
) -> list[Candidate]:
    """Hits are threaded too, held to HMMER's pairs, which carries their alignments on to the domain's ends.

    Each chain is then aligned once more, to suit the predicted distances as well.
    """
    library = shipped_library()
    threader = structure_threader(sequence, local)
    chains = np.flatnonzero(allowed)
    scores, judge = threader.scores(chains), _Judge(sequence, local, maps)
    surprise = surprises(scores, chains)
    by_chain = {
        hit.chain: hit for hit in _spread_out([hit for hit in hits if hit.evalue < _WORST_EVALUE], len(sequence))
    }
    best = np.argsort(-(scores / scores.std() + surprise / surprise.std()), kind="stable")[:_THREADED]
    candidates = []
    for place in dict.fromkeys([*np.searchsorted(chains, list(by_chain)).tolist(), *best.tolist()]):
        chain = int(chains[place])
        hit = by_chain.get(chain)
        sure = np.zeros((len(library.rows(chain)), len(sequence)), dtype=np.float32)
        if hit:
            sure[hit.pairs[1], hit.pairs[0]] = hit.certainty
        own, other = pairs = threader.align(chain, _ANCHOR * sure)
        if len(own) >= LEAST_PAIRS:
            own, other = pairs = threader.align(chain, _ANCHOR * sure + _PAIR_FIT * judge.fits(chain, pairs))
        if len(own) >= LEAST_PAIRS:
            identity = float(np.mean(encode(sequence)[own] == library.residues[library.starts[chain] + other]))
            found = [
                1,
                identity,
                min(identity, 0.3),
                sure[other, own].mean(),
                np.log1p(max(surprise[place], 0)),
                min(surprise[place], 15) / 10,
            ]
            signs = np.array([*found, *judge.signs(chain, pairs)])
            candidates.append(Candidate(chain, pairs, 0.8 + 0.2 * sure[other, own], identity, hit is not None, signs))
    return candidates


def _spread_out(hits: Sequence[Hit], length: int) -> list[Hit]:
    """The best hits, and lesser ones where they cover what those do not."""
    kept, depth = [], np.zeros(length)
    for hit in hits:
        if np.sum(depth[hit.pairs[0]] < _HITS) >= LEAST_PAIRS:
            depth[hit.pairs[0]] += 1
            kept.append(hit)
    return kept


def _rough_cb(chain: int) -> Floats:
    """From the Cα trace alone, which is near enough and far quicker."""
    ca = np.pad(shipped_library().trace(chain), ((1, 1), (0, 0)), "edge")
    return ca[1:-1] + 1.4 * unit(2 * ca[1:-1] - ca[:-2] - ca[2:])


class _Judge:
    """Measures how an aligned chain fits what the networks predict."""

    def __init__(self, sequence: str, local: LocalStructure, maps: PairMaps):
        distant = np.triu(np.ones((len(sequence),) * 2, dtype=bool) if maps.share is None else maps.share > 0, 6)
        self.secondary, self.by_profile, self.distant = local.secondary, profile_scores(local.profile), distant
        self.contacts = probability_within(maps.distance, 10) * distant
        self.log_odds = np.log(maps.distance / reference_distances(0.55) + 0.05)
        self.burial = local.burial
        # For realignment: log-odds in coarse bins, against the mean of pairs about as far apart in sequence.
        coarse = maps.distance @ _COARSE_BINS
        separations = np.abs(np.subtract.outer(np.arange(len(sequence)), np.arange(len(sequence))))
        means = gaussian_filter1d([coarse.diagonal(k).mean(axis=1) for k in range(len(sequence))], 2, axis=0)
        self.coarse_odds = np.log((coarse + 0.003) / (means[separations] + 0.003)) * (distant | distant.T)[..., None]

    def fits(self, chain: int, pairs: Ints) -> Floats:
        """(chain's length, L): how well each pairing would suit the predicted distances to the present pairs."""
        cb = _rough_cb(chain)
        bins = np.eye(len(_COARSE_EDGES) + 1, dtype=np.float32)[np.digitize(cdist(cb, cb[pairs[1]]), _COARSE_EDGES)]
        return bins.reshape(len(cb), -1) @ self.coarse_odds[:, pairs[0]].reshape(len(self.burial), -1).T

    def signs(self, chain: int, pairs: Ints) -> list[float]:
        library, (own, other), count = shipped_library(), pairs, pairs.shape[1]
        rows, cb, block = library.starts[chain] + other, _rough_cb(chain), np.ix_(own, own)
        distances, distant = cdist(cb[other], cb[other]), self.distant[block]
        bins = np.where(distances < DISTANCE_EDGES[-1], np.maximum(2 * distances - 3, 1), 0).astype(int)
        near, predicted, neighbours = (distances < 10) & distant, self.contacts[block], (distances < 10).sum(axis=1)
        shared, log_odds = predicted[near].sum(), self.log_odds[(*block, bins)]
        return [
            np.log(np.clip(count, 30, 150) / 80),
            count / max(min(len(self.burial), 150), count),
            np.log1p(20 * np.mean(~joined_pairs(pairs))),
            min(count / len(cb), 1),
            self.by_profile[library.profile_codes[rows], own].mean(),
            self.secondary[own, library.secondary[rows]].mean(),
            self.secondary[own].max(axis=1).mean(),
            10 * np.cov(self.burial[own], neighbours)[0, 1] / (neighbours.std() + 1),
            near.sum() / count / 3,
            shared / (predicted.sum() + 1),
            shared / (near.sum() + 1),
            log_odds[distant].sum() / (distant.sum() + 10),
            log_odds[near].sum() / (near.sum() + 10),
        ]


@cache
def _coefficients() -> Floats:
    return load_arrays(QUALITY_PATH, QUALITY_VERSION)["coefficients"]


def choose_templates(length: int, candidates: Sequence[Candidate]) -> list[Template]:
    """The best candidates, and lesser ones where they cover what those do not."""
    library, templates, depth = shipped_library(), list[Template](), np.zeros(length)
    qualities = [float(expit(candidate.signs @ _coefficients())) for candidate in candidates]
    for quality, candidate in sorted(zip(qualities, candidates, strict=True), key=lambda pair: -pair[0]):
        (own, other), chain = candidate.pairs, candidate.chain
        if quality < _LEAST_QUALITY or len(templates) == _MOST_TEMPLATES:
            break
        if np.sum(depth[own] < _MOST_PER_RESIDUE) >= LEAST_PAIRS:
            depth[own] += 1
            rows = library.starts[chain] + other
            templates.append(
                Template(
                    name=str(library.names[chain]),
                    identity=candidate.identity,
                    origin="HMMER" if candidate.is_hit else "threading",
                    quality=quality,
                    positions=own,
                    atoms=library.atoms(chain)[other],
                    conformation=library.conformations(rows),
                    joined=joined_pairs(candidate.pairs),
                    certainty=candidate.certainty,
                    rows=rows,
                )
            )
    return templates
