"""Keep training apart from testing.

Each corpus chain has one role. `tuning` chains are small domains on which settings are chosen, and `test`
chains measure the networks. `withheld` chains are related to one of those or to a benchmark target, and
nothing is fitted on them. All others are for `training`.
"""

from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from fragments.corpus import CorpusChain, read_corpus
from psp._support.arrays import Floats
from psp._support.storage import write_atomically
from psp.formats.fasta import read_fasta
from psp.formats.msa import read_alignment
from psp.formats.text import read_input
from psp.library.homologs import homologous_chains, search_library
from psp.protein.alignment import Alignment
from psp.protein.residues import CA, LOOP, encode

SPLIT_PATH = Path(__file__).with_name("split.tsv")
TARGETS = Path(__file__).parents[1] / "targets"
BENCHMARKS = ("table50", "table10", "casp")
_LARGEST_FAMILY = 40  # holding out a larger family would cost too much training data
_WARY_EVALUE = 0.5  # ten times the threshold of --exclude-homologs


@cache
def chains_for(role: str) -> list[CorpusChain]:
    roles = dict(line.split("\t") for line in SPLIT_PATH.read_text().splitlines()[1:])
    return [chain for chain in read_corpus() if roles.get(chain.name, "training") == role]


def sampled_alignment(sequence: str, profile: Floats, depth: int, rng: np.random.Generator) -> Alignment:
    """Rows drawn column by column from a profile: a family's preferences without its covariation."""
    draws = (rng.random((depth, len(profile), 1)) > np.cumsum(profile, axis=1)[:, :-1]).sum(axis=2)
    return Alignment(np.vstack([encode(sequence), draws.astype(np.uint8)]))


def looseness(ca: Floats) -> float:
    """The radius of gyration over that of a typical globular domain of the same length."""
    return float(np.sqrt(ca.var(axis=0).sum()) / (2.2 * len(ca) ** 0.38))


def make_split(alignments: Path | None) -> None:
    """Write the split. `alignments` holds SET/NAME/msa.a3m.gz, which sharpen the search for relatives."""
    rng, corpus = np.random.default_rng(0), read_corpus()
    roles = dict.fromkeys(_benchmark_relatives(alignments, rng), "withheld")
    pieces = Counter(chain.name for chain in corpus)
    candidates = [corpus[k] for k in rng.permutation(len(corpus)) if pieces[corpus[k].name] == 1]
    for role, count, fits in (("tuning", 100, _is_small_domain), ("test", 120, _is_mid_sized)):
        for chain in filter(fits, candidates):
            if count == 0:
                break
            if chain.name in roles or len(family := _family(chain.sequence, chain.profile, rng)) > _LARGEST_FAMILY:
                continue
            family |= _names(homologous_chains(chain.sequence, None))
            if all(roles.get(name, "withheld") == "withheld" for name in family):
                roles |= dict.fromkeys(family, "withheld") | {chain.name: role}
                count -= 1
    rows = "".join(f"{name}\t{role}\n" for name, role in sorted(roles.items()))
    write_atomically(SPLIT_PATH, f"chain\trole\n{rows}")


def _is_small_domain(chain: CorpusChain) -> bool:
    regular = np.mean(chain.secondary != LOOP) > 0.4
    return 50 <= len(chain.sequence) <= 120 and bool(regular) and looseness(chain.backbone[:, CA]) < 1.1


def _is_mid_sized(chain: CorpusChain) -> bool:
    return 80 <= len(chain.sequence) <= 250


def _names(marked: np.ndarray) -> set[str]:
    return {read_corpus()[chain].name for chain in np.flatnonzero(marked)}


def _family(sequence: str, profile: Floats, rng: np.random.Generator) -> set[str]:
    hits = search_library(sequence, sampled_alignment(sequence, profile, 100, rng))
    return {read_corpus()[hit.chain].name for hit in hits if hit.evalue < _WARY_EVALUE}


def _benchmark_relatives(alignments: Path | None, rng: np.random.Generator) -> set[str]:
    """What --exclude-homologs would drop, and all that the profiles of each target's best hits find."""
    relatives: set[str] = set()
    for benchmark in BENCHMARKS:
        for record in read_fasta(read_input(TARGETS / f"{benchmark}.fasta")):
            path = alignments / benchmark / record.name / "msa.a3m.gz" if alignments else None
            alignment = read_alignment(read_input(path), record.sequence) if path and path.exists() else None
            relatives |= _names(homologous_chains(record.sequence, alignment))
            for hit in search_library(record.sequence, alignment)[:2]:
                if hit.evalue < 1e-3:
                    chain, span = read_corpus()[hit.chain], slice(hit.pairs[1, 0], hit.pairs[1, -1] + 1)
                    relatives |= _family(chain.sequence[span], chain.profile[span], rng)
    return relatives
