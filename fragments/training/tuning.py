"""The tuning proteins: small domains that the split keeps out of training and the benchmarks."""

from fragments.corpus import CorpusChain, read_corpus
from fragments.split import chains_for, listed_roles

_VALIDATION_CHAINS = {range(60, 181): 100, range(230, 401): 12}  # the most, by length


def tuning_chains() -> list[CorpusChain]:
    """The chains on which settings are chosen and estimates are calibrated, in the corpus's order."""
    return chains_for("tuning")


def validation_chains() -> list[CorpusChain]:
    """Tuning and test chains, which the trunk has not seen, and to which the estimates beside it are fitted."""
    unseen = [chain for chain in read_corpus() if listed_roles().get(chain.name) in ("tuning", "test")]
    return [
        chain
        for lengths, count in _VALIDATION_CHAINS.items()
        for chain in [chain for chain in unseen if len(chain.sequence) in lengths][:count]
    ]
