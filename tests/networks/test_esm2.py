"""ESM-2's forward pass, its weights, and the networks that take its reading."""

from pathlib import Path

import numpy as np
import pytest

import psp
from psp.networks import esm2_weights, pairs
from psp.networks.esm2 import run_layers
from psp.networks.layers import load_weights
from psp.networks.local import LOCAL_WEIGHTS_PATH, embed, predict_local_structure, residue_features
from psp.networks.pair_trunk import pair_logits
from psp.networks.reading import Reading, read_sequence
from psp.protein.residues import CB, encode
from psp.restraints.checks import probability_within
from tests.helpers import needs_extra, pdb_text, write
from tests.networks import esm2_toy

# A tuning protein, with its true atoms and secondary structure and psp's reading of it, in float16.
KNOWN = np.load(Path(__file__).with_name("esm2_reading.npz"))
SEQUENCE = str(KNOWN["sequence"])
READING = Reading(KNOWN["residues"].astype(np.float32), KNOWN["pairs"].astype(np.float32))


@pytest.fixture
def stored_reading(monkeypatch):
    monkeypatch.setattr(pairs.ReadingNetwork, "read", lambda *_: READING)


@pytest.fixture
def empty_hub(monkeypatch):
    """A hub that has never been used, and cannot be reached."""
    needs_extra("esm2", "huggingface_hub", "safetensors")

    def download(*_, **__):
        raise OSError("no route\nand a page of details")

    monkeypatch.setattr("huggingface_hub.try_to_load_from_cache", lambda *_, **__: None)
    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    write("target.fasta", f">target\n{SEQUENCE}\n")


def test_the_forward_pass_agrees_with_the_library_transformers():
    """The figures are from its EsmModel, version 5.27, with the same weights."""
    *_, last = run_layers(esm2_toy.toy_model(), esm2_toy.SEQUENCE)
    assert last.residues[::4, 7] == pytest.approx([0.1001, -0.048, 0.3294, -0.9535, 0.6281, 1.1827], abs=2e-3)
    assert last.couplings[::4, 2, 15] == pytest.approx([-0.077, 0.0682, 0.3571, 0.0481, -0.0338], abs=1e-3)


def test_the_real_model_gives_the_stored_reading():
    try:
        model = esm2_weights.load_model(offline=True)
    except psp.InputError:
        pytest.skip("needs ESM-2's weights, which the first fold with --predictor esm2 downloads")
    for found, stored in zip(read_sequence(model, SEQUENCE), READING, strict=True):
        assert found == pytest.approx(stored, abs=0.01, rel=0.01)


def test_a_long_chain_is_read_in_windows_that_the_model_was_trained_on(monkeypatch):
    def note_the_distance_to_an_end(model, sequence):
        """Each residue and pair reads as its distance from the nearer end of its window, counted from 1."""
        assert len(sequence) <= 1022
        margins = np.minimum(np.arange(len(sequence)), np.arange(len(sequence))[::-1]) + 1.0
        return Reading(margins[:, None], np.minimum.outer(margins, margins)[None])

    monkeypatch.setattr("psp.networks.reading._read_window", note_the_distance_to_an_end)
    reading = read_sequence({}, "A" * 1200)
    first, second = np.nonzero(np.abs(np.subtract.outer(range(1200), range(1200))) < pairs.LONGEST_WINDOW)
    to_an_end = np.minimum(np.arange(1200), np.arange(1200)[::-1]) + 1
    assert np.array_equal(np.minimum(reading.residues[:, 0], 400), np.minimum(to_an_end, 400))
    expected = np.minimum(np.minimum(to_an_end[first], to_an_end[second]), 300)
    assert np.array_equal(np.minimum(reading.pairs[0, first, second], 300), expected)


@pytest.mark.parametrize("shift", [0, 1])
def test_the_pair_network_takes_a_reading_as_it_was_trained_to(shift):
    torch = pytest.importorskip("torch", reason="PyTorch, the reference here, is missing: pip install '.[train]'")
    from fragments.training.loop import restore
    from fragments.training.networks import ReadingPairNetwork

    network = ReadingPairNetwork().eval()
    restore(network, pairs.READING_PAIR_WEIGHTS_PATH)
    reading = READING.within(slice(27))
    features = residue_features(encode(SEQUENCE[:27]), None)
    embedded = embed(load_weights(LOCAL_WEIGHTS_PATH), features)
    context = pairs.context_features(27, 1.0)

    inputs = [np.hstack([embedded, features, np.tile(context, (27, 1))]), *reading]
    first, second = torch.from_numpy(np.indices((27, 27)).reshape(2, -1))
    with torch.no_grad():
        expected = network.with_reading(*(torch.from_numpy(part)[None] for part in inputs), shift, first, second)[0]
    logits = pair_logits(load_weights(pairs.READING_PAIR_WEIGHTS_PATH), embedded, features, context, shift, reading)
    assert np.abs(logits.reshape(expected.shape) - expected.numpy()).max() < 1e-3


def test_a_reading_improves_both_networks_on_a_protein_that_they_never_saw():
    i, j = np.triu_indices(len(SEQUENCE), 12)
    is_contact = np.linalg.norm(KNOWN["atoms"][i, CB] - KNOWN["atoms"][j, CB], axis=1) < 8

    def precision(reading):
        contacts = probability_within(pairs.predict_pair_maps(SEQUENCE, reading=reading).distance)
        return is_contact[np.argsort(-contacts[i, j])[: len(SEQUENCE)]].mean()

    def chance_of_true_state(reading):
        secondary = predict_local_structure(SEQUENCE, reading=reading).secondary
        return secondary[np.arange(len(SEQUENCE)), KNOWN["secondary"]].mean()

    assert precision(READING) > precision(None) + 0.2
    assert chance_of_true_state(READING) > chance_of_true_state(None) + 0.05


@pytest.mark.usefixtures("stored_reading")
@pytest.mark.parametrize("templates", [False, True])
def test_a_fold_uses_the_reading_and_says_so(templates):
    options = {"exclude_homologs": True, "templates": templates, "evaluations": 2000, "runs": 2, "models": 1}
    native = write("native.pdb", pdb_text(SEQUENCE, KNOWN["atoms"]))
    prediction = psp.fold(SEQUENCE, predictor="esm2", **options)
    assert prediction.summary["evidence"]["restraints"][-1]["source"] == "psp network with ESM-2"

    without = psp.fold(SEQUENCE, **options)
    assert psp.evaluate(prediction.models[0], native).lddt > psp.evaluate(without.models[0], native).lddt + 0.1
    assert "--predictor esm2" in without.summary["confidence"]["advice"]
    assert "--predictor esm2" not in prediction.summary["confidence"]["advice"]


@pytest.mark.usefixtures("empty_hub")
@pytest.mark.parametrize("command", ["fold", "restraints"])
@pytest.mark.parametrize(("options", "reason"), [(["--offline"], "--offline is set"), ([], "(no route)")])
def test_without_the_weights_it_says_how_to_get_them(psp_command, command, options, reason):
    result = psp_command(command, "target.fasta", "--predictor", "esm2", *options)
    assert result.status == 2
    assert reason in result.err and "PSP_ESM2" in result.err


@pytest.mark.usefixtures("empty_hub")
@pytest.mark.parametrize(
    ("kept", "reason"),
    [(None, "no such file"), (slice(0), "cannot read"), (slice(-9), "cannot read"), (slice(None), "another model")],
)
def test_a_folder_with_other_weights_is_refused(monkeypatch, kept, reason):
    from safetensors.numpy import save

    monkeypatch.setenv("PSP_ESM2", ".")
    if kept is not None:
        write("model.safetensors", save(esm2_toy.toy_model())[kept])
    with pytest.raises(psp.InputError, match=f"model.safetensors.*{reason}"):
        esm2_weights.ensure_file()


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(esm2_weights, "find_spec", lambda _: None)
    with pytest.raises(psp.InputError, match=r"pip install '\.\[esm2\]'"):
        psp.fold(SEQUENCE, predictor="esm2")


@pytest.mark.usefixtures("empty_hub")
def test_a_damaged_copy_in_the_hubs_cache_is_downloaded_again(monkeypatch):
    monkeypatch.setattr("huggingface_hub.try_to_load_from_cache", lambda *_, **__: str(write("model", "cut sho")))
    with pytest.raises(psp.InputError, match=r"cannot get ESM-2's weights \(no route\)"):
        esm2_weights.ensure_file()
