"""Count each target's relatives in the library: `python -m pipelines.count_relatives TARGETS.fasta PEERS.csv`.

The counts go into the column `relatives` of a pipeline's file of peers. The rule is that of --exclude-homologs.
"""

import sys
from pathlib import Path

from pipelines.stored_rows import store_rows, stored_rows
from psp.formats.fasta import read_fasta
from psp.formats.text import read_input
from psp.library.chains import shipped_library
from psp.library.homologs import homologous_chains


def count_relatives(sequence: str) -> int:
    """PDB chains, each once however many pieces of it the library holds."""
    library = shipped_library()
    return len(set(library.names[homologous_chains(library, sequence, None)]))


def main(fasta: Path, peers: Path) -> None:
    sequences = {record.name: record.sequence for record in read_fasta(read_input(fasta))}
    rows = [row | {"relatives": str(count_relatives(sequences[row["target"]]))} for row in stored_rows(peers)]
    store_rows(peers, rows)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
