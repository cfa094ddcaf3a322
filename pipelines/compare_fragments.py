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

_COLUMNS = ["protein", "theirs, mean", "ours, mean", "theirs, best", "ours, best"]


def compare(native_path: str, fragments_path: str) -> list[str]:
    """One protein's row: the RMSD of the average and of the best fragment, each averaged over the windows."""
    chain = read_models(read_input(native_path))[0][0]
    theirs = read_fragments(read_input(fragments_path), len(chain.sequence))

    settings = EvidenceSettings(exclude_homologs=True, templates=False, predictor="none")
    evidence = gather_evidence(Target(Record("", chain.sequence)), settings)
    ours = evidence.large if theirs.size == evidence.large.size else evidence.small

    their_rmsds = fragment_rmsds(theirs, chain.atoms[:, CA])
    our_rmsds = fragment_rmsds(ours, chain.atoms[:, CA])
    return [
        Path(native_path).stem,
        f"{their_rmsds.mean():.2f}",
        f"{our_rmsds.mean():.2f}",
        f"{their_rmsds.min(axis=1).mean():.2f}",
        f"{our_rmsds.min(axis=1).mean():.2f}",
    ]


def main(paths: list[str]) -> None:
    rows = [compare(native, fragments) for native, fragments in zip(paths[::2], paths[1::2], strict=True)]
    print(Table("Cα RMSD from the native (Å)", _COLUMNS, rows).markdown(level=3))


if __name__ == "__main__":
    main(sys.argv[1:])
