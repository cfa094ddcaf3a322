"""The atoms that psp 0.1.0 hashed into the key of a job with `evidence = "native"`.

They include side-chain positions that psp placed itself. That version's geometry is repeated here, and must never
change, so that the geometry in psp.protein may.
"""

import numpy as np

from psp._support.arrays import Floats
from psp.assess.natives import Native
from psp.protein.alignment import align_homologs

_BACKBONE_ATOMS = 4  # N, CA, C and O
# For CB, then the centroid: distance from CA (Å), angle N-CA-X and dihedral C-N-CA-X (degrees).
_SIDE_CHAINS = {
    "A": (1.521736, 110.3746, -123.0287, 1.520781, 110.3895, -123.0133),
    "C": (1.528861, 102.7593, -118.3718, 2.324530, 108.3733, -138.0797),
    "D": (1.530652, 110.5188, -122.5772, 2.404493, 111.7888, -139.3430),
    "E": (1.530319, 110.4935, -122.5724, 3.124831, 112.1450, -139.4387),
    "F": (1.529797, 110.4447, -122.5704, 2.916149, 112.0525, -145.2862),
    "G": (1.521736, 110.3746, -123.0287, 0.000530, 121.0750, 48.6713),
    "H": (1.532116, 110.6890, -122.5629, 2.763377, 111.2696, -144.0687),
    "I": (1.539633, 111.5303, -122.0436, 2.511373, 109.7644, -137.3705),
    "K": (1.529508, 110.5011, -122.5950, 3.514474, 113.7664, -141.9069),
    "L": (1.533853, 110.2145, -122.7185, 2.816590, 114.1007, -147.9816),
    "M": (1.527387, 110.2109, -122.5645, 3.109661, 115.5531, -143.5531),
    "N": (1.517678, 111.4500, -123.4201, 2.403841, 111.2129, -141.5999),
    "P": (1.537796, 104.1448, -120.9327, 2.228232, 51.3975, -118.6093),
    "Q": (1.531066, 110.4923, -122.0944, 3.120670, 112.7202, -142.3989),
    "R": (1.521574, 112.1629, -125.5849, 3.948534, 112.8907, -138.5481),
    "S": (1.516263, 110.1370, -122.6965, 2.033592, 105.6114, -119.4394),
    "T": (1.539922, 111.5329, -121.9836, 2.072556, 107.4835, -128.9513),
    "V": (1.540250, 111.5290, -122.0051, 2.134263, 114.7382, -133.5018),
    "W": (1.529823, 110.3997, -122.4497, 3.107056, 118.4171, -142.8996),
    "Y": (1.530351, 110.4748, -122.5109, 3.088345, 112.6663, -145.2442),
}


def release_template_atoms(sequence: str, native: Native) -> Floats:
    """(n, 6, 3): N, CA, C, O, CB and centroid of the aligned residues, in the chain that has most identical ones."""
    candidates = []
    for chain in native.chains:
        backbone = chain.atoms[:, :_BACKBONE_ATOMS]
        is_whole = [np.isfinite(residue).all() for residue in backbone]
        pairs = [(i, j) for i, j in align_homologs(sequence, chain.sequence).T if is_whole[j]]

        identical = sum(sequence[i] == chain.sequence[j] for i, j in pairs)
        atoms = _with_side_chains(chain.sequence, np.nan_to_num(backbone))
        candidates.append((identical, atoms[[j for _, j in pairs]]))

    _, atoms = max(candidates, key=lambda candidate: candidate[0])
    return atoms


def _with_side_chains(sequence: str, backbone: Floats) -> Floats:
    placements = np.array([_SIDE_CHAINS.get(residue, _SIDE_CHAINS["A"]) for residue in sequence]).reshape(-1, 2, 3)
    distance = placements[..., 0, None]
    angle = np.radians(placements[..., 1])
    dihedral = np.radians(placements[..., 2])
    directions = [-np.cos(angle), np.sin(angle) * np.cos(dihedral), np.sin(angle) * np.sin(dihedral)]
    offsets = distance * np.stack(directions, axis=-1)

    n, ca, c, _ = backbone.transpose(1, 0, 2)
    x = _unit(ca - n)
    z = _unit(np.cross(x, c - ca))
    frames = np.stack([x, np.cross(z, x), z], axis=1)
    return np.concatenate([backbone, ca[:, None] + offsets @ frames], axis=1).astype(np.float32)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
