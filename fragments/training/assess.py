"""Measure the shipped networks on chains that have no homolog in training."""

import numpy as np

from fragments.split import chains_for
from psp.networks.local import predict_local_structure
from psp.networks.pairs import predict_pair_maps
from psp.protein.geometry import pair_geometry
from psp.restraints.model import DISTANCE_EDGES, bin_pair_geometry


def assess_local_network() -> None:
    chains = chains_for("test")
    truth = np.concatenate([chain.secondary for chain in chains])
    for evidence, has_profile in (("one sequence", False), ("a profile", True)):
        predictions = [predict_local_structure(c.sequence, c.profile if has_profile else None) for c in chains]
        letters = np.concatenate([local.secondary.argmax(axis=1) for local in predictions])
        print(f"Q3 from {evidence}: {np.mean(letters == truth):.1%} ({len(chains)} chains, {len(truth)} residues)")


def assess_pair_network() -> None:
    for evidence, has_profile in (("one sequence", False), ("a profile", True)):
        precisions, surprises = [], []
        for chain in chains_for("tuning"):
            predicted = predict_pair_maps(chain.sequence, chain.profile if has_profile else None).distance
            geometry, length = pair_geometry(chain.atoms), len(chain.sequence)
            i, j = np.triu_indices(length, 12)
            contact = predicted[i, j, 1:][:, DISTANCE_EDGES[1:] <= 8].sum(axis=1)
            precisions.append(np.mean(geometry[0][i, j][np.argsort(-contact)[: length // 2]] < 8))
            surprises.append(-np.log(predicted[i, j, bin_pair_geometry(*geometry)[0][i, j]]).mean())
        figures = f"top-L/2 precision {np.mean(precisions):.1%}, cross-entropy {np.mean(surprises):.3f}"
        print(f"Pairs 12 or more apart, from {evidence}: {figures} ({len(precisions)} chains)")


def assess_networks() -> None:
    assess_local_network()
    assess_pair_network()
