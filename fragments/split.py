"""Keep training apart from testing.

Each corpus chain has one role. `tuning` chains are small domains on which settings are chosen, and `test`
chains measure the networks. `withheld` chains are related to one of those or to a reference protein, and
nothing is fitted on them. All others are for `training`.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from fragments.corpus import CorpusChain, read_corpus
from psp._support.arrays import Floats
from psp._support.storage import write_atomically
from psp.formats.fasta import read_fasta
from psp.formats.msa import read_alignment
from psp.formats.text import read_input
from psp.library.chains import shipped_library
from psp.library.homologs import homologous_chains, search_library
from psp.protein.alignment import Alignment
from psp.protein.residues import CA, LOOP, encode

SPLIT_PATH = Path(__file__).with_name("split.tsv")
TARGETS = Path(__file__).parents[1] / "targets"
_REFERENCE_PROTEINS = ("benchmark/*/*/target.fasta", "tuning/*/target.fasta")  # in the reference folder

_TUNING_CHAINS = 100
_TUNING_LENGTHS = range(50, 121)
_TUNING_LOOSENESS = 1.1  # the limit
_TUNING_REGULAR_SHARE = 0.4  # more than this share of the residues is in helices and strands
_TEST_CHAINS = 120
_TEST_LENGTHS = range(80, 251)

_LARGEST_FAMILY = 40  # holding out a larger family would cost too much training data
_FAMILY_EVALUE = 0.5  # ten times the threshold of --exclude-homologs
_FAMILY_SEARCH_DEPTH = 100  # rows drawn from a chain's profile, to search with
_FOLLOWED_HITS = 2  # the families of this many of a target's best hits are withheld too
_FOLLOWED_EVALUE = 1e-3

# A globular domain of L residues has a radius of gyration of about 2.2 L^0.38 Å.
_RADIUS_FACTOR = 2.2
_RADIUS_EXPONENT = 0.38


@cache
def listed_roles() -> dict[str, str]:
    """By the chain's name. A chain that is not listed is for training."""
    _heading, *lines = SPLIT_PATH.read_text().splitlines()
    return dict(line.split("\t") for line in lines)


@cache
def chains_for(role: str) -> list[CorpusChain]:
    """The chains, in the corpus's order, whose role is "training", "tuning", "test" or "withheld"."""
    return [chain for chain in read_corpus() if listed_roles().get(chain.name, "training") == role]


def sampled_alignment(sequence: str, profile: Floats, depth: int, rng: np.random.Generator) -> Alignment:
    """Rows drawn column by column from a profile: a family's preferences without its covariation.

    Parameters
    ----------
    sequence
        The alignment's first row.
    profile
        Amino-acid frequencies (L, 20).
    depth
        How many rows are drawn.
    """
    thresholds = np.cumsum(profile, axis=1)[:, :-1]
    draws = rng.random((depth, len(profile), 1))
    rows = np.count_nonzero(draws > thresholds, axis=2).astype(np.uint8)
    return Alignment(np.vstack([encode(sequence), rows]))


def looseness(ca: Floats) -> float:
    """The radius of gyration of a Cα trace (L, 3) in Å, over that of a typical globular domain of the same length."""
    radius = np.sqrt(ca.var(axis=0).sum())
    return float(radius / (_RADIUS_FACTOR * len(ca) ** _RADIUS_EXPONENT))


def make_split(reference: Path) -> None:
    """Write split.tsv. Each protein in the `reference` folder has a target.fasta, and perhaps an msa.a3m.gz."""
    rng = np.random.default_rng(0)
    roles = dict.fromkeys(_reference_relatives(reference, rng), "withheld")

    corpus = read_corpus()
    pieces = Counter(chain.name for chain in corpus)
    shuffled = [corpus[k] for k in rng.permutation(len(corpus))]
    unbroken = [chain for chain in shuffled if pieces[chain.name] == 1]
    _hold_out(roles, filter(_suits_tuning, unbroken), role="tuning", count=_TUNING_CHAINS, rng=rng)
    _hold_out(roles, filter(_suits_testing, unbroken), role="test", count=_TEST_CHAINS, rng=rng)

    rows = "".join(f"{name}\t{role}\n" for name, role in sorted(roles.items()))
    write_atomically(SPLIT_PATH, f"chain\trole\n{rows}")


def _hold_out(
    roles: dict[str, str], candidates: Iterable[CorpusChain], role: str, count: int, rng: np.random.Generator
) -> None:
    """Give `role` to `count` candidates that are related to no tuning or test chain, and withhold their families."""
    chosen = 0
    for chain in candidates:
        if chain.name in roles:
            continue
        family = _family(chain.sequence, chain.profile, rng)
        if len(family) > _LARGEST_FAMILY:
            continue
        family |= _homologs(chain.sequence, alignment=None)
        if any(roles.get(name) in ("tuning", "test") for name in family):
            continue

        roles.update(dict.fromkeys(family, "withheld"))
        roles[chain.name] = role
        chosen += 1
        if chosen == count:
            return


def _suits_tuning(chain: CorpusChain) -> bool:
    """Is it a small, compact domain with much secondary structure?"""
    regular_share = float(np.mean(chain.secondary != LOOP))
    return (
        len(chain.sequence) in _TUNING_LENGTHS
        and regular_share > _TUNING_REGULAR_SHARE
        and looseness(chain.backbone[:, CA]) < _TUNING_LOOSENESS
    )


def _suits_testing(chain: CorpusChain) -> bool:
    return len(chain.sequence) in _TEST_LENGTHS


def _homologs(sequence: str, alignment: Alignment | None) -> set[str]:
    """The names of the chains that --exclude-homologs would drop."""
    is_homolog = homologous_chains(shipped_library(), sequence, alignment)
    return {read_corpus()[index].name for index in np.flatnonzero(is_homolog)}


def _family(sequence: str, profile: Floats, rng: np.random.Generator) -> set[str]:
    """The names of the chains that a search with the profile finds, however faintly."""
    alignment = sampled_alignment(sequence, profile, depth=_FAMILY_SEARCH_DEPTH, rng=rng)
    hits = search_library(shipped_library(), sequence, alignment)
    return {read_corpus()[hit.chain].name for hit in hits if hit.evalue < _FAMILY_EVALUE}


def _reference_relatives(reference: Path, rng: np.random.Generator) -> set[str]:
    relatives: set[str] = set()
    for fasta in sorted(path for pattern in _REFERENCE_PROTEINS for path in reference.glob(pattern)):
        (record,) = read_fasta(read_input(fasta))
        path = fasta.with_name("msa.a3m.gz")
        alignment = read_alignment(read_input(path), record.sequence) if path.exists() else None
        relatives |= _target_relatives(record.sequence, alignment, rng)
    return relatives


def _target_relatives(sequence: str, alignment: Alignment | None, rng: np.random.Generator) -> set[str]:
    """The target's homologs, and the families of the aligned parts of its best hits."""
    relatives = _homologs(sequence, alignment)
    for hit in search_library(shipped_library(), sequence, alignment)[:_FOLLOWED_HITS]:
        if hit.evalue < _FOLLOWED_EVALUE:
            chain = read_corpus()[hit.chain]
            _, in_chain = hit.pairs
            span = slice(in_chain[0], in_chain[-1] + 1)
            relatives |= _family(chain.sequence[span], chain.profile[span], rng)
    return relatives
