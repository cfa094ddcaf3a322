"""How the library's templates are aligned, judged, and sought for each domain."""

from dataclasses import replace

import numpy as np
import pytest

from psp._support.numerics import distances_between
from psp.evidence.gather import gather_evidence
from psp.evidence.relatives import find_relatives
from psp.evidence.settings import EvidenceSettings
from psp.evidence.sources import restraint_sources
from psp.evidence.target import Target
from psp.formats.fasta import Record
from psp.library.chains import shipped_library
from psp.networks.layers import load_weights
from psp.networks.local import predict_local_structure
from psp.networks.pairs import predict_pair_maps
from psp.protein.residues import CB
from psp.search.guides import guides
from psp.templates.maps import template_maps
from psp.templates.reliability import RELIABILITY_PATH, forward, with_reliability
from psp.templates.reliability_features import Witnesses, cb_distances, distance_bins
from tests.helpers import native, read_restraints, text_file

HPR, HPR_ATOMS = native()
TARGET = Target(Record("hpr", HPR))
NO_HOMOLOGS = EvidenceSettings(exclude_homologs=True)


def witnesses_of(templates):
    return Witnesses(shipped_library(), HPR, predict_local_structure(HPR), predict_pair_maps(HPR), templates)


def surprise(maps):
    """The cross-entropy of the native's short distances."""
    distances = distances_between(HPR_ATOMS[:, CB], HPR_ATOMS[:, CB])
    pairs = np.nonzero(np.triu(distances < 15, 3))
    return -np.log(maps.distance[*pairs, distance_bins(distances)[pairs]] + 1e-3).mean()


def test_a_long_chain_is_aligned_to_itself_from_end_to_end():
    library = shipped_library()
    chain = int(np.abs(library.lengths - 420).argmin())
    best = find_relatives(Target(Record("long", library.sequence(chain))), EvidenceSettings()).templates[0]
    assert (best.identity, len(best.positions)) == (1, library.lengths[chain])
    assert best.quality > 0.85


def test_judged_templates_foretell_the_native_better_than_the_rule_does():
    judged = find_relatives(TARGET, EvidenceSettings(max_identity=0.7)).templates
    by_rule = [replace(template, reliability=None) for template in judged]
    assert surprise(template_maps(87, judged)) < surprise(template_maps(87, by_rule))


def test_a_stretch_that_is_out_of_register_is_believed_less():
    best, *others = find_relatives(TARGET, EvidenceSettings(max_identity=0.7)).templates
    atoms = best.atoms.copy()
    atoms[30:45] = atoms[33:48]
    templates = [best, replace(best, atoms=atoms), *others]
    right, wrong, *_ = with_reliability(templates, witnesses_of(templates))
    is_near = cb_distances(best)[30:45, 55:] < 12
    assert (wrong.reliability.log_odds - right.reliability.log_odds)[30:45, 55:][is_near].mean() < -0.2


def test_the_judge_runs_as_it_was_trained():
    torch = pytest.importorskip("torch", reason="PyTorch, the reference here, is missing: pip install '.[train]'")
    from fragments.training.loop import restore
    from fragments.training.reliability import ReliabilityNetwork

    templates = find_relatives(TARGET, EvidenceSettings(max_identity=0.7)).templates
    witnesses = witnesses_of(templates)
    pairs = witnesses.pair_features(templates[0], cb_distances(templates[0]))
    residues = witnesses.residue_features(templates[0], pairs)
    network = ReliabilityNetwork(residues.shape[1], len(pairs))
    restore(network, RELIABILITY_PATH)

    first, second = np.indices(pairs.distance.shape).reshape(2, -1)
    with torch.no_grad():
        expected = network(*map(torch.from_numpy, (residues, np.stack(pairs, axis=-1)[first, second], first, second)))
    outputs = forward(load_weights(RELIABILITY_PATH), residues, pairs)
    assert pytest.approx(expected.numpy(), abs=1e-3) == outputs.reshape(3, -1).T


def test_a_domain_without_relatives_gets_templates_of_its_own():
    orphan = native("1UTG_A")[0][::-1]  # backwards, it has no relatives
    relatives = find_relatives(Target(Record("fused", HPR + orphan)), EvidenceSettings())
    (domain,) = relatives.open_domains
    assert abs(domain.start - 87) <= 5 and domain.stop == 87 + len(orphan)
    assert sum(template.positions[0] >= domain.start for template in relatives.templates) >= 3


def test_each_domain_is_predicted_as_a_chain_of_its_own():
    maps = predict_pair_maps(HPR, domains=[slice(1, 50)])
    assert maps.distance[1:50, 1:50] == pytest.approx(predict_pair_maps(HPR[1:50]).distance)
    assert not maps.share[:50, 50:].any() and maps.share[50:, 50:].all()


def test_only_close_templates_guide_the_starts_and_never_against_the_users_restraints():
    link = read_restraints(text_file("residue1,residue2,upper\n9,60,8\n"), HPR)
    assert guides(gather_evidence(TARGET, EvidenceSettings()))[0].name == "1PTF_A"
    assert guides(gather_evidence(TARGET, NO_HOMOLOGS)) == []
    assert guides(gather_evidence(replace(TARGET, restraints=(link,)), EvidenceSettings())) == []


@pytest.mark.parametrize(
    ("settings", "share"), [(NO_HOMOLOGS, 0.3), (EvidenceSettings(max_identity=0.7), 1)], ids=["doubtful", "good"]
)
def test_only_doubtful_templates_give_way_to_noes_more_than_to_other_bounds(settings, share):
    def weight_beside(file):
        target = replace(TARGET, restraints=(read_restraints(file, HPR),))
        relatives = find_relatives(target, settings)
        if settings.exclude_homologs:
            relatives = replace(relatives, templates=[replace(each, quality=0.4) for each in relatives.templates])
        return restraint_sources(target, relatives, settings)[1].restraints.share.astype(float).sum()

    noes = text_file("4 LYS H 63 ILE H 5.0\n", "noes.upl")
    bounds = text_file("residue1,residue2,upper\n4,63,8\n", "bounds.csv")
    assert weight_beside(noes) == pytest.approx(share * weight_beside(bounds), rel=0.01)
