"""Ideal geometry of the centroid model. The figures are Rosetta's (see THIRD_PARTY.md)."""

import math

import numpy as np

from psp._support.arrays import Floats

# Bond lengths in Å.
N_CA = 1.458001
CA_C = 1.523258
C_N = 1.328685
C_O = 1.231015

# Bond angles.
N_CA_C = math.radians(111.2)
CA_C_N = math.radians(116.2)
C_N_CA = math.radians(121.7)
CA_C_O = math.radians(120.8)

# The last residue's O, which no peptide bond holds in place.
LAST_C_O = 1.2
LAST_CA_C_O = math.radians(120)
LAST_O_DIHEDRAL = math.radians(120)  # N-CA-C-O

EXTENDED_TORSIONS = np.radians([-150.0, 150.0, 180.0])  # φ, ψ and ω of a straight chain

# For CB, then CEN: distance from CA (Å), angle N-CA-X and dihedral C-N-CA-X (degrees). Last, the reach (Å).
# Glycine has alanine's CB as a virtual atom, which restraints refer to and steric terms ignore.
_SIDE_CHAINS = np.array(
    [
        [1.521736, 110.3746, -123.0287, 1.520781, 110.3895, -123.0133, 3.245],  # A
        [1.528861, 102.7593, -118.3718, 2.324530, 108.3733, -138.0797, 4.170],  # C
        [1.530652, 110.5188, -122.5772, 2.404493, 111.7888, -139.3430, 4.250],  # D
        [1.530319, 110.4935, -122.5724, 3.124831, 112.1450, -139.4387, 4.900],  # E
        [1.529797, 110.4447, -122.5704, 2.916149, 112.0525, -145.2862, 4.815],  # F
        [1.521736, 110.3746, -123.0287, 0.000530, 121.0750, 48.6713, 3.025],  # G
        [1.532116, 110.6890, -122.5629, 2.763377, 111.2696, -144.0687, 4.660],  # H
        [1.539633, 111.5303, -122.0436, 2.511373, 109.7644, -137.3705, 4.320],  # I
        [1.529508, 110.5011, -122.5950, 3.514474, 113.7664, -141.9069, 5.300],  # K
        [1.533853, 110.2145, -122.7185, 2.816590, 114.1007, -147.9816, 4.760],  # L
        [1.527387, 110.2109, -122.5645, 3.109661, 115.5531, -143.5531, 4.950],  # M
        [1.517678, 111.4500, -123.4201, 2.403841, 111.2129, -141.5999, 4.290],  # N
        [1.537796, 104.1448, -120.9327, 2.228232, 51.3975, -118.6093, 3.580],  # P
        [1.531066, 110.4923, -122.0944, 3.120670, 112.7202, -142.3989, 4.950],  # Q
        [1.521574, 112.1629, -125.5849, 3.948534, 112.8907, -138.5481, 5.640],  # R
        [1.516263, 110.1370, -122.6965, 2.033592, 105.6114, -119.4394, 3.560],  # S
        [1.539922, 111.5329, -121.9836, 2.072556, 107.4835, -128.9513, 3.790],  # T
        [1.540250, 111.5290, -122.0051, 2.134263, 114.7382, -133.5018, 3.900],  # V
        [1.529823, 110.3997, -122.4497, 3.107056, 118.4171, -142.8996, 4.910],  # W
        [1.530351, 110.4748, -122.5109, 3.088345, 112.6663, -145.2442, 4.715],  # Y
    ]
)
_CB_PLACEMENTS = _SIDE_CHAINS[:, 0:3]
_CEN_PLACEMENTS = _SIDE_CHAINS[:, 3:6]


def _offsets(placements: Floats) -> Floats:
    """From rows of distance, angle and dihedral to Cartesian offsets from CA."""
    distance = placements[:, 0]
    angle = np.radians(placements[:, 1])
    dihedral = np.radians(placements[:, 2])
    directions = [-np.cos(angle), np.sin(angle) * np.cos(dihedral), np.sin(angle) * np.sin(dihedral)]
    return distance[:, None] * np.stack(directions, axis=1)


# (20, 2, 3): CB and CEN from CA, with x along N→CA and y towards C.
SIDE_CHAIN_OFFSETS = np.stack([_offsets(_CB_PLACEMENTS), _offsets(_CEN_PLACEMENTS)], axis=1)
# (20,): in score3, two residues are neighbours if their centroids are nearer than their reaches plus 6 Å.
REACH = _SIDE_CHAINS[:, 6]
