"""Plain, slow twins of the kernels, written from the formulas in docs/energy.md.

Their constants are written out, so that a slip in the kernels' own shows.
"""

from itertools import combinations, groupby, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from psp.protein import ideal
from psp.protein.residues import CA, CB, CEN, GLYCINE, HELIX, STRAND, C, N, O

BONDS_TO_C = (2, 1, 0, 1, 2, 2)  # from N, CA, C, O, CB and CEN
BONDS_FROM_N = (0, 1, 2, 3, 2, 2)
PAIR_STEPS = ((25, 0.5), (56.25, 0.65), (100, 1), (144, 1.2))  # edge and pad, in Å²
ALIGNMENT_EDGES = (0.33, 0.66, 1, 1.33, 1.6, 1.8, 2)
ALIGNMENT_ENERGIES = (6.960619, 4.175624, 2.656347, 0.790415, -0.826783, -2.133636, -0.826783, 6.960619)
SHEET_ENERGIES = {1: 1.87, 2: 0.61, 3: 0.74, 4: 0.17}


def unit_vector(vector):
    return vector / norm(vector)


def place(a, b, c, length, angle, torsion):
    """The atom bonded to c with this angle at c and this torsion about b-c."""
    along = unit_vector(c - b)
    normal = unit_vector(np.cross(b - a, along))
    sideways = np.cos(torsion) * np.cross(normal, along) + np.sin(torsion) * normal
    return c + length * (np.sin(angle) * sideways - np.cos(angle) * along)


def backbone(conformation):
    """N, CA, C, O of all but the last residue."""
    n_ca_c = np.radians(111.2)
    n = np.zeros(3)
    ca = np.array([1.458001, 0, 0])
    c = ca + 1.523258 * np.array([-np.cos(n_ca_c), np.sin(n_ca_c), 0])

    residues = []
    for (_, psi, omega, _), (next_phi, _, _, _) in pairwise(conformation):
        o = place(n, ca, c, length=1.231015, angle=np.radians(120.8), torsion=psi + np.pi)
        residues.append([n, ca, c, o])
        next_n = place(n, ca, c, length=1.328685, angle=np.radians(116.2), torsion=psi)
        next_ca = place(ca, c, next_n, length=1.458001, angle=np.radians(121.7), torsion=omega)
        next_c = place(c, next_n, next_ca, length=1.523258, angle=n_ca_c, torsion=next_phi)
        n, ca, c = next_n, next_ca, next_c
    return np.array(residues)


def vdw(types, atoms, tables):
    def table_row(residue, atom):
        return CEN + types[residue] if atom == CEN else atom

    def is_virtual(residue, atom):
        return atom == CB and types[residue] == GLYCINE

    total = 0
    for i, j in combinations(range(len(types)), 2):
        if norm(atoms[i, CA] - atoms[j, CA]) >= 15:  # out of any atom's reach
            continue
        for a, b in product(range(6), repeat=2):
            if is_virtual(i, a) or is_virtual(j, b):
                continue
            if j == i + 1 and BONDS_TO_C[a] + 1 + BONDS_FROM_N[b] < 5:
                continue
            limit = tables.vdw[table_row(i, a), table_row(j, b)]
            squared = np.sum((atoms[i, a] - atoms[j, b]) ** 2)
            total += max(0, limit - squared) ** 2 / limit
    return 0.8 * total


def soft_step(squared, edge, pad):
    return np.clip((edge + pad - squared) / (2 * pad), 0, 1)


def packing(types, atoms, secondary, tables):
    """env, cbeta, pair, cenpack and rg."""
    squared = np.sum((atoms[:, None, CEN] - atoms[:, CEN]) ** 2, axis=2)
    weights = np.array(tables.letter_weights)[secondary]
    n6 = soft_step(squared, 36, 0.6).sum(axis=1)
    n10 = soft_step(squared, 100, 1).sum(axis=1)
    n12 = soft_step(squared, 144, 1.2).sum(axis=1)

    env = tables.env[types, np.minimum(n10, 30).astype(int) - 1]
    counts = np.arange(1, 46)
    cbeta = np.interp(n6, counts, tables.density[0]) + np.interp(n12 - n6, counts, tables.density[1])

    pair = cenpack = 0
    for i, j in np.argwhere(np.triu(squared <= 12.05**2, 9)):
        shell = np.searchsorted([25.5, 56.9, 101], squared[i, j])
        inside = soft_step(squared[i, j], *PAIR_STEPS[shell])
        by_shell = tables.pair[:, types[i], types[j]]
        pair += weights[i] * (inside * by_shell[shell] + (1 - inside) * by_shell[shell + 1])
        cenpack += tables.cenpack[min(119, int(10 * np.sqrt(squared[i, j])))]

    return {
        "env": 2.019 * weights @ env,
        "cbeta": 0.8001 * weights @ cbeta,
        "pair": 2.019 * pair,
        "cenpack": 2 * cenpack,
        "rg": np.sqrt(atoms[:, CEN].var(axis=0, ddof=1).sum()),
    }


class Unit(NamedTuple):
    residue: int
    midpoint: np.ndarray
    direction: np.ndarray
    before: int  # the position ahead of its run, which also names a strand
    after: int


def units(atoms, secondary, state):
    """The units of all runs of HELIX, or of STRAND."""
    found = []
    for run_state, positions in groupby(range(len(secondary)), key=lambda i: secondary[i]):
        if run_state != state:
            continue
        run = list(positions)
        before = max(run[0] - 1, 0)
        after = min(run[-1] + 1, len(secondary) - 1)
        for i in run[1:-2] if state == HELIX else run[:-1]:
            if state == HELIX:
                twelve = atoms[i - 1 : i + 3, [N, CA, C]].reshape(12, 3)
                start, end = twelve[:11].mean(axis=0), twelve[1:].mean(axis=0)
            else:
                start, end = atoms[i, N], atoms[i + 1, C]
            found.append(Unit(i, (start + end) / 2, unit_vector(end - start), before, after))
    return found


def distance(first, second):
    return norm(second.midpoint - first.midpoint)


def angle_energy(table, first, second, gap):
    z = first.direction
    y = unit_vector(np.cross(z, second.midpoint - first.midpoint))
    x = np.cross(y, z)
    theta = np.degrees(np.arccos(second.direction @ z))
    phi = np.degrees(np.arctan2(second.direction @ y, second.direction @ x))
    gap_class = np.searchsorted([1, 10], gap)
    return table[gap_class, min(35, int(theta / 5)), min(35, int((phi + 180) / 10))]


def carbonyl_alignment(atoms, first, second):
    """Its energy, and the two units' sides, each 1 or 2."""
    line = unit_vector(second.midpoint - first.midpoint)
    residues = [first.residue, first.residue + 1, second.residue, second.residue + 1]
    cosines = (atoms[residues, O] - atoms[residues, C]) @ line / 1.231015 * [1, -1, 1, -1]
    energy = ALIGNMENT_ENERGIES[np.searchsorted(ALIGNMENT_EDGES, np.abs(cosines).sum() / 2)]
    first_side = 2 if cosines[0] + cosines[1] > 0 else 1
    second_side = 2 if cosines[2] + cosines[3] < 0 else 1
    return energy, (first_side, second_side)


def rsigma_energy(table, first, second, sides):
    line = unit_vector(second.midpoint - first.midpoint)
    sigma = min(np.degrees(np.arccos(first.direction @ line)), 179)
    is_zero = {
        (1, 1): 70 < sigma < 110,
        (1, 2): not 75 <= sigma <= 95,
        (2, 1): not 90 <= sigma <= 110,
        (2, 2): 80 < sigma < 120,
    }
    if is_zero[sides]:
        return 0
    distance_bin = int((np.clip(distance(first, second), 3.5, 6.4) - 3.5) / 0.25)
    return table[distance_bin, int(sigma / 10), 2 - sides[0], 2 - sides[1]]


def strand_pairing(candidates, atoms, tables, bonus, separation):
    """The sums of ss_pair and of rsigma."""
    ss_pair = rsigma = 0
    attractive = []
    for first, second in candidates:
        angles = angle_energy(tables.strand_strand, first, second, gap=1 + abs(second.before - first.after))
        if angles >= 0:
            continue
        alignment, sides = carbonyl_alignment(atoms, first, second)
        if alignment < 0:
            rsigma += rsigma_energy(tables.rsigma, first, second, sides)
        if second.residue - first.residue < separation:
            continue
        energy = angles + alignment - 1.6408 * bonus
        if energy < 0:
            attractive.append((energy, first, second, sides))
        else:
            ss_pair += energy
    return ss_pair + compatible_attractions(attractive), rsigma


def compatible_attractions(attractive):
    total = 0
    facing = {}
    for energy, first, second, sides in sorted(attractive, key=lambda pair: pair[0]):
        wanted = {(first.residue, sides[0]): second.before, (second.residue, sides[1]): first.before}
        if all(facing.get(side, strand) == strand for side, strand in wanted.items()):
            facing |= wanted
            total += energy
            if second.residue - first.residue > 11 and abs(second.before - first.after) > 8:
                total -= 0.2
    return total


def sheet_energy(strands, candidates):
    sheet_of = {unit.before: frozenset([unit.before]) for unit in strands}
    for first, second in candidates:
        if distance(first, second) <= 5.5:
            joined = sheet_of[first.before] | sheet_of[second.before]
            sheet_of |= dict.fromkeys(joined, joined)
    return sum(SHEET_ENERGIES[min(len(sheet), 4)] for sheet in set(sheet_of.values()))


def secondary_terms(types, atoms, secondary, tables, bonus, separation):
    """hs_pair, ss_pair, rsigma and sheet."""

    def are_neighbours(first, second):
        i, j = first.residue, second.residue
        return norm(atoms[i, CEN] - atoms[j, CEN]) < ideal.REACH[types[i]] + ideal.REACH[types[j]] + 6

    strands = units(atoms, secondary, STRAND)
    hs_pair = 0
    for helix, strand in product(units(atoms, secondary, HELIX), strands):
        if are_neighbours(helix, strand) and distance(helix, strand) <= 12:
            gap = 1 + min(abs(strand.after - helix.before), abs(helix.after - strand.before))
            hs_pair += angle_energy(tables.helix_strand, helix, strand, gap)

    candidates = []
    for first, second in combinations(strands, 2):
        if first.before != second.before and are_neighbours(first, second) and distance(first, second) < 6.5:
            candidates.append((first, second))
    ss_pair, rsigma = strand_pairing(candidates, atoms, tables, bonus=bonus, separation=separation)

    return {
        "hs_pair": 0.09 * hs_pair,
        "ss_pair": 0.3735 * ss_pair,
        "rsigma": 0.1 * rsigma,
        "sheet": 2.019 * sheet_energy(strands, candidates),
    }


def hydrogen_bonds(donors, atoms, local, distant):
    total = 0
    for i, j in product(np.flatnonzero(donors), range(len(atoms))):
        if i == 0 or abs(i - j) <= 2:
            continue
        nitrogen = atoms[i, N]
        outward = unit_vector(unit_vector(nitrogen - atoms[i - 1, C]) + unit_vector(nitrogen - atoms[i, CA]))
        stray = nitrogen + 2.9 * outward - atoms[j, O]
        closeness = max(1 - stray @ stray / 4, 0)
        facing = max(outward @ (atoms[j, C] - atoms[j, O]) / ideal.C_O, 0)
        depth = local if 0 < i - j <= 4 else distant
        total -= depth * (closeness * facing) ** 2
    return total
