"""The training chains on which the energy tables are fitted."""

from functools import cache

from fragments.corpus import CorpusChain
from fragments.split import chains_for, looseness
from psp.protein.residues import CA

_SHORTEST = 50  # residues
_LONGEST = 200
_LONGEST_SMALL = 130
_LOOSENESS_LIMIT = 1.15


@cache
def globular_domains() -> list[CorpusChain]:
    """The compact training chains of 50 to 200 residues, in the corpus's order."""
    sized = [chain for chain in chains_for("training") if _SHORTEST <= len(chain.sequence) <= _LONGEST]
    return [chain for chain in sized if looseness(chain.backbone[:, CA]) < _LOOSENESS_LIMIT]


def small_domains() -> list[CorpusChain]:
    """Those of the globular domains that have at most 130 residues."""
    return [chain for chain in globular_domains() if len(chain.sequence) <= _LONGEST_SMALL]
