"""Write the natives that the corpus holds into targets/, and the list of tuning proteins."""

import gzip

from fragments.corpus import CorpusChain, read_corpus
from fragments.split import TARGETS
from fragments.training.tuning import tuning_chains
from psp._support.storage import write_atomically
from psp.formats.fasta import Record, format_fasta, read_fasta
from psp.formats.models import atom_records, backbone_residues
from psp.formats.text import read_input
from psp.protein.residues import CB

_LISTED_TUNING_CHAINS = 40


def write_targets() -> None:
    tuning = [Record(chain.name, chain.sequence) for chain in tuning_chains()[:_LISTED_TUNING_CHAINS]]
    write_atomically(TARGETS / "tuning.fasta", format_fasta(tuning))
    for path in sorted(TARGETS.glob("*.fasta")):
        for record in read_fasta(read_input(path)):
            for chain in read_corpus():
                if chain.name == record.name and record.sequence in chain.sequence:
                    text = _native(chain, record.sequence)
                    write_atomically(
                        TARGETS / "natives" / f"{record.name}.pdb.gz", gzip.compress(text.encode(), mtime=0)
                    )
                    break


def _native(chain: CorpusChain, sequence: str) -> str:
    start = chain.sequence.index(sequence)
    atoms = chain.backbone[start : start + len(sequence), :CB]
    origin = (
        f"PDB ENTRY {chain.name}, FROM RESIDUE {chain.first_number + start}, BY WAY OF PROMOD3'S STRUCTURE DATABASE"
    )
    return f"REMARK   1 {origin}\n{atom_records(sequence, backbone_residues(sequence, atoms))}"
