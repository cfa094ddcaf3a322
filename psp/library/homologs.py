"""Find a target's relatives in the library by sequence: to use them as templates, or to shut them out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
from pyhmmer import easel, plan7

from psp._support.arrays import Bools, Ints
from psp.library.chains import shipped_library
from psp.library.threading import profile_evalues
from psp.protein.alignment import Alignment, align_homologs
from psp.protein.residues import decode, encode

HOMOLOG_EVALUE = 0.05
HOMOLOG_IDENTITY = 0.3  # across at least half of the target
AMINO = easel.Alphabet.amino()
_ROUNDS = 3
_PROFILE_ROWS = 2000  # more add time, not sensitivity


@dataclass(frozen=True)
class Hit:
    """A library chain, aligned to the target."""

    chain: int
    evalue: float
    bits: float
    pairs: Ints  # (2, n): positions in the target and in the chain
    certainty: np.ndarray  # (n,): the posterior probability of each pair
    identity: float  # among the pairs


def search_library(sequence: str, alignment: Alignment | None, allowed: Bools | None = None) -> list[Hit]:
    """Hits among the allowed chains, best first: by the alignment's profile, or else by iterated search."""
    best: dict[int, Hit] = {}
    for hits in _search_rounds(sequence, alignment, allowed):
        # A later round aligns better, so it replaces an earlier one unless it has lost the chain.
        best |= {hit.chain: hit for hit in hits if hit.evalue < HOMOLOG_EVALUE or hit.chain not in best}
    return sorted(best.values(), key=lambda hit: (-hit.bits, hit.chain))


def homologous_chains(sequence: str, alignment: Alignment | None) -> Bools:
    """Per library chain: does any search link it to the target? This is the papers' rule for exclusion."""
    rounds = [_lenient_search(sequence), *_search_rounds(sequence, None, None)]
    if alignment is not None:
        rounds += _search_rounds(sequence, alignment, None)
    linked = [hit.chain for hits in rounds for hit in hits if is_homolog(hit, len(sequence))]
    own = np.vstack([np.eye(20), np.full(20, 0.05)])[encode(sequence)]
    for profile in [own] if alignment is None else [own, alignment.profile]:
        linked += np.flatnonzero(profile_evalues(profile) < HOMOLOG_EVALUE).tolist()
    return _whole_entries(linked)


def is_homolog(hit: Hit, length: int) -> bool:
    return hit.evalue < HOMOLOG_EVALUE or is_similar(hit.identity, hit.pairs.shape[1], length)


def is_similar(identity: float, pairs: int, length: int) -> bool:
    return identity > HOMOLOG_IDENTITY and 2 * pairs >= length


def chains_above_identity(sequence: str, limit: float) -> Bools:
    """Per library chain: is it more identical than `limit`, by HMMER's alignment or by Smith-Waterman?"""
    library, codes = shipped_library(), encode(sequence)

    def exceeds(hit: Hit) -> bool:
        own, other = align_homologs(sequence, library.sequence(hit.chain))
        same = codes[own] == library.residues[library.starts[hit.chain] + other]
        return hit.identity > limit or (2 * len(same) >= hit.pairs.shape[1] and same.mean() > limit)

    hits = _lenient_search(sequence)
    return _whole_entries(hit.chain for hit in hits if is_homolog(hit, len(sequence)) and exceeds(hit))


def _whole_entries(chains: Iterable[int]) -> Bools:
    """Mark the chains, with all other pieces of the same PDB chains."""
    names = shipped_library().names
    return np.isin(names, names[list(chains)])


@cache
def _library_sequences() -> easel.DigitalSequenceBlock:
    library = shipped_library()
    text = decode(library.residues)
    spans = zip(library.starts[:-1].tolist(), library.starts[1:].tolist(), strict=True)
    chains = (digitised(text[start:stop], str(chain)) for chain, (start, stop) in enumerate(spans))
    return easel.DigitalSequenceBlock(AMINO, chains)


def digitised(sequence: str, name: str = "target") -> easel.DigitalSequence:
    return easel.TextSequence(name=name, sequence=sequence).digitize(AMINO)


def _lenient_search(sequence: str) -> list[Hit]:
    """With the filters opened, so that short or low-complexity relatives are aligned too."""
    pipeline = plan7.Pipeline(AMINO, E=500, domE=500, F1=0.05, F2=0.02, F3=0.005, bias_filter=False)
    return _read_hits(pipeline.search_seq(digitised(sequence), _library_sequences()), sequence)


def _search_rounds(sequence: str, alignment: Alignment | None, allowed: Bools | None) -> Iterator[list[Hit]]:
    chains = _library_sequences()
    if allowed is not None:
        chains = easel.DigitalSequenceBlock(AMINO, (chains[int(chain)] for chain in np.flatnonzero(allowed)))
    pipeline = plan7.Pipeline(AMINO, F3=1e-4, incE=1e-3, incdomE=1e-3)
    if alignment is None:
        for step in islice(pipeline.iterate_seq(digitised(sequence), chains), _ROUNDS):
            yield _read_hits(step.hits, sequence)
    else:
        yield _read_hits(pipeline.search_hmm(_profile_model(alignment), chains), sequence)


def _profile_model(alignment: Alignment) -> plan7.HMM:
    """A model with one match state per residue of the target."""
    rows = alignment.rows[:: -(-len(alignment.rows) // _PROFILE_ROWS)]
    texts = [decode(rows[0]), *(decode(row).replace("X", "-") for row in rows[1:])]
    members = [easel.TextSequence(name=str(number), sequence=text) for number, text in enumerate(texts)]
    digital = easel.TextMSA(name="target", sequences=members).digitize(AMINO)
    return plan7.Builder(AMINO, symfrac=0.0).build_msa(digital, plan7.Background(AMINO))[0]


def _read_hits(found: plan7.TopHits, sequence: str) -> list[Hit]:
    library, codes, hits = shipped_library(), encode(sequence), []
    for hit in found.reported:
        chain, parts = int(hit.name), _collinear_domains(hit)
        if not parts:
            continue
        own, other, certainty = np.concatenate([_read_domain(part) for part in parts], axis=1)
        identity = float(np.mean(codes[own] == library.residues[library.starts[chain] + other]))
        hits.append(Hit(chain, hit.evalue, hit.score, np.stack([own, other]), certainty / 10, identity))
    return hits


def _collinear_domains(hit: plan7.Hit) -> list[plan7.Alignment]:
    """The best domain, with others that continue it in both sequences: HMMER splits at long insertions."""

    def precedes(a: plan7.Alignment, b: plan7.Alignment) -> bool:
        return a.hmm_to < b.hmm_from and a.target_to < b.target_from

    kept: list[plan7.Alignment] = []
    for domain in sorted(hit.domains, key=lambda domain: -domain.score):
        part = domain.alignment
        if not kept or (domain.score > 5 and all(precedes(part, k) or precedes(k, part) for k in kept)):
            kept.append(part)
    return sorted(kept, key=lambda part: part.hmm_from)


def _read_domain(part: plan7.Alignment) -> Ints:
    """(3, n): the paired positions, and their posterior probabilities in tenths."""
    lines = (part.hmm_sequence, part.target_sequence, part.posterior_probabilities)
    model, chain, marks = (np.frombuffer(line.encode(), dtype=np.uint8) for line in lines)
    in_model, in_chain = model != ord("."), chain != ord("-")
    tenths = np.where(marks == ord("*"), 10, marks.astype(int) - ord("0"))
    positions = [np.cumsum(in_model) + part.hmm_from - 2, np.cumsum(in_chain) + part.target_from - 2]
    return np.stack([*positions, tenths])[:, in_model & in_chain]
