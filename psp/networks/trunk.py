"""The default predictor: ESM-2 reads the sequence, and the trunk turns that into distances and local structure."""

from functools import cache, partial

import numpy as np

from psp._support.arrays import Floats
from psp._support.progress import Phase, announce
from psp._support.storage import SHIPPED_DATA, cache_folder, fingerprint
from psp._support.threads import Team
from psp.library.chains import BURIAL_LEVELS
from psp.networks.cached import cached_prediction, keep_newest
from psp.networks.esm2_weights import ensure_file, load_model
from psp.networks.layers import load_weights
from psp.networks.predictor import Predictor, Query
from psp.networks.reading import mean_reading, reads_of
from psp.networks.trunk_network import block_count, run_trunk
from psp.protein.local_structure import TORSION_BINS, LocalStructure
from psp.protein.residues import encode
from psp.restraints.merging import with_far_bin
from psp.restraints.model import PairMaps

TRUNK_PATH = SHIPPED_DATA / "trunk.npz"

_PASSES = 2
_MOST_CACHED_BYTES = 4 << 30  # some 1,800 proteins of 100 residues, or 200 of 300


class Trunk(Predictor):
    """ESM-2's weights are downloaded on first need."""

    name = "trunk"

    def prepare(self, offline: bool) -> None:
        ensure_file(offline)

    def predict(self, query: Query) -> PairMaps:
        return self.predict_all(query)[0]

    def predict_all(self, query: Query) -> tuple[PairMaps, LocalStructure]:
        folder = cache_folder("trunk")
        key = fingerprint(_weights_fingerprint(), query.sequence)
        heads = cached_prediction(folder / f"{key}.npz", partial(predict_heads, query))
        keep_newest(folder, _MOST_CACHED_BYTES)
        return _as_maps(heads), _as_local_structure(heads, query.profile)

    def describe(self, query: Query) -> str:
        return "predicted with ESM-2 from one sequence"


def predict_heads(query: Query) -> dict[str, Floats]:
    """The probabilities of all of the trunk's heads, without the cache."""
    model, weights = load_model(query.offline), load_weights(TRUNK_PATH)
    codes = encode(query.sequence)
    announce("Predicting distances and local structure with ESM-2 and the trunk")
    with Team(query.workers) as team:
        reading = mean_reading(model, weights, reads_of(codes, np.arange(len(codes))), len(codes), team)
        prior = None
        with Phase("Running the trunk", total=_PASSES * block_count(weights)) as phase:
            for _ in range(_PASSES - 1):
                prior = run_trunk(weights, reading, codes, None, prior, team, phase.advance)["distance"]
            return run_trunk(weights, reading, codes, None, prior, team, phase.advance)


@cache
def _weights_fingerprint() -> str:
    return fingerprint(load_weights(TRUNK_PATH))


def _as_maps(heads: dict[str, Floats]) -> PairMaps:
    distance = heads["distance"].astype(np.float32)
    omega, theta, phi = (
        with_far_bin(heads[name].astype(np.float32), distance[..., :1]) for name in ("omega", "theta", "phi")
    )
    return PairMaps(distance, omega=omega, theta=theta, phi=phi)


def _as_local_structure(heads: dict[str, Floats], profile: Floats | None) -> LocalStructure:
    secondary, torsions, burial, expected = (
        heads[name].astype(np.float32) for name in ("secondary", "torsions", "burial", "profile")
    )
    return LocalStructure(
        secondary=secondary,
        torsions=torsions.reshape(-1, TORSION_BINS, TORSION_BINS),
        burial=burial @ ((np.arange(BURIAL_LEVELS, dtype=np.float32) + 0.5) / BURIAL_LEVELS),
        profile=expected if profile is None else (expected + profile) / 2,
    )
