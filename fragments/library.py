"""Build the backbone library from every chain of the corpus."""

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from fragments.corpus import read_corpus
from psp._support.arrays import Floats, Ints
from psp._support.storage import save_arrays
from psp.library.chains import BURIAL_LEVELS, LIBRARY_PATH, LIBRARY_VERSION, POSITION_STEP, TORSION_STEP
from psp.protein.geometry import backbone_torsions
from psp.protein.residues import CA, encode


def quantise_profiles(profiles: Floats) -> tuple[Ints, Floats]:
    """One byte per profile column: k-means on square roots, which is clustering by Hellinger distance."""
    rng = np.random.default_rng(0)
    roots = np.sqrt(profiles)
    centres, _ = kmeans2(rng.choice(roots, 100_000), 256, iter=20, minit="points", rng=rng)
    codes = np.concatenate([vq(part, centres)[0] for part in np.array_split(roots, 200)])
    book = np.stack([np.bincount(codes, column, 256) for column in profiles.T], axis=1)
    return codes.astype(np.uint8), (book / book.sum(axis=1, keepdims=True)).astype(np.float32)


def build_library() -> None:
    chains = read_corpus()
    torsions = np.concatenate([backbone_torsions(chain.backbone) for chain in chains])
    # Positions are rounded before they are differenced, so that errors do not add up along a chain.
    traces = [np.rint(chain.backbone[:, CA] / POSITION_STEP) for chain in chains]
    steps = np.concatenate([np.diff(trace, axis=0, prepend=trace[:1]) for trace in traces])
    if np.abs(steps).max() > 127:
        raise ValueError("the corpus holds a broken chain")
    burial = np.concatenate([chain.burial for chain in chains])
    codes, book = quantise_profiles(np.concatenate([chain.profile for chain in chains]))
    arrays = {
        "names": np.array([chain.name for chain in chains]),
        "first_numbers": np.array([chain.first_number for chain in chains]),
        "starts": np.cumsum([0] + [len(chain.sequence) for chain in chains]),
        "residues": encode("".join(chain.sequence for chain in chains)),
        "secondary": np.concatenate([chain.secondary for chain in chains]),
        "burial": np.minimum(burial * BURIAL_LEVELS, BURIAL_LEVELS - 1).astype(np.uint8),
        "torsions": (np.rint((torsions.T + np.pi) / TORSION_STEP) % 256).astype(np.uint8, order="C"),
        "steps": steps.T.astype(np.int8, order="C"),
        "profile_codes": codes,
        "profile_book": book,
    }
    save_arrays(LIBRARY_PATH, arrays, LIBRARY_VERSION)
