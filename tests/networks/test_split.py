"""Nothing is trained on a relative of a protein that measures it."""

import numpy as np
import pytest

from fragments.split import listed_roles
from psp.formats.fasta import read_fasta
from psp.formats.msa import read_alignment
from psp.formats.text import read_input
from psp.library.chains import shipped_library
from psp.library.homologs import homologous_chains
from tests.helpers import ROOT


def relatives_in_training(sequence, alignment=None):
    library = shipped_library()
    relatives = set(library.names[homologous_chains(library, sequence, alignment)])
    assert relatives
    return relatives - set(listed_roles())


@pytest.mark.parametrize(
    ("listing", "name"), [("table50", "1FB6_A"), ("table50", "1PTF_A"), ("table50", "1MVO_A"), ("large", "1A23_A")]
)
def test_no_relative_of_a_benchmark_target_is_for_training(listing, name):
    records = {record.name: record for record in read_fasta(read_input(ROOT / "targets" / f"{listing}.fasta"))}
    assert relatives_in_training(records[name].sequence) == set()


@pytest.mark.parametrize("role", ["tuning", "test"])
def test_no_relative_of_a_held_out_chain_is_for_training(role):
    library = shipped_library()
    names = sorted(name for name, own in listed_roles().items() if own == role)
    for name in np.random.default_rng(0).choice(names, 3):
        assert relatives_in_training(library.sequence(library.names.tolist().index(name))) == set()


@pytest.mark.parametrize("folder", ["benchmark/table50/1R69_A", "tuning/1SHF_A"])
def test_nor_is_one_that_only_an_alignment_finds(reference_data, folder):
    (record,) = read_fasta(read_input(reference_data / folder / "target.fasta"))
    alignment = read_alignment(read_input(reference_data / folder / "msa.a3m.gz"), record.sequence)
    assert relatives_in_training(record.sequence, alignment) == set()
