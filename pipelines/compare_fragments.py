"""Our fragments against Robetta's or the picker's: `python -m pipelines.compare_fragments NATIVE FRAGMENTS ...`."""

import sys
from pathlib import Path

from pipelines.diagnose import fragment_rmsds
from psp.evidence.gather import gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record
from psp.formats.fragments import read_fragments
from psp.formats.structures import read_models
from psp.formats.table import Table
from psp.formats.text import read_input
from psp.protein.residues import CA


def compare(native: str, fragments: str) -> list[str]:
    chain = read_models(read_input(native))[0][0]
    theirs = read_fragments(read_input(fragments), len(chain.sequence))
    evidence = gather_evidence(
        Target(Record("", chain.sequence)), EvidenceSettings(True, templates=False, predictor="none")
    )
    ours = evidence.large if theirs.size == evidence.large.size else evidence.small
    rmsds = [fragment_rmsds(option, chain.atoms[:, CA]) for option in (theirs, ours)]
    return [
        Path(native).stem,
        *(f"{own.mean():.2f}" for own in rmsds),
        *(f"{own.min(axis=1).mean():.2f}" for own in rmsds),
    ]


if __name__ == "__main__":
    rows = [compare(*pair) for pair in zip(sys.argv[1::2], sys.argv[2::2], strict=True)]
    print(
        Table(
            "Cα RMSD from the native (Å)", ["protein", "theirs, mean", "ours, mean", "theirs, best", "ours, best"], rows
        ).markdown(3)
    )
