"""What a structure holds beside its protein chains and water, and the words in which psp says that it left that out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import gemmi

from psp._support.printing import some_of

_SIMULATED_WATERS = ("SOL", "TIP", "T3P", "T4P", "SPC")  # force fields' names, which gemmi does not know
_MOST_LISTED = 8


class Others(NamedTuple):
    """The molecules of a model that are neither protein chains nor water."""

    nucleic_acids: tuple[str, ...]  # the names of their chains
    ligands: tuple[str, ...]  # the residue name of each, ions too

    def phrases(self) -> list[str]:
        """As in ["nucleic acid chain C", "HEM, 2 SO4"]."""
        phrases = [f"nucleic acid {chains_phrase(self.nucleic_acids)}"] if self.nucleic_acids else []
        counted = [name if count == 1 else f"{count} {name}" for name, count in Counter(self.ligands).items()]
        return [*phrases, some_of(counted, _MOST_LISTED)] if counted else phrases


def other_molecules(model: gemmi.Model, in_proteins: Collection[tuple[str, str, str]]) -> Others:
    """`in_proteins` has the `residue_key` of each residue of the protein chains."""
    nucleotides: dict[str, list[str]] = defaultdict(list)
    ligands: list[str] = []
    for chain in model:
        for residue in chain.first_conformer():
            if residue_key(chain.name, residue) in in_proteins or _is_water(residue) or _is_stub(residue):
                continue
            (nucleotides[chain.name] if _is_nucleotide(residue) else ligands).append(residue.name)

    ligands += [names[0] for names in nucleotides.values() if len(names) == 1]
    return Others(tuple(chain for chain, names in nucleotides.items() if len(names) > 1), tuple(ligands))


def residue_key(chain: str, residue: gemmi.Residue) -> tuple[str, str, str]:
    return chain, str(residue.seqid), residue.name


def chains_phrase(names: Sequence[str]) -> str:
    """As in "chain B", or "chains B, C"."""
    listed = some_of([name or "(unnamed)" for name in names], _MOST_LISTED)
    return f"{'chain' if len(names) == 1 else 'chains'} {listed}"


def _is_water(residue: gemmi.Residue) -> bool:
    return residue.is_water() or residue.name in _SIMULATED_WATERS


def _is_stub(residue: gemmi.Residue) -> bool:
    """Is it one of a protein's residues that lacks its Cα?"""
    known = gemmi.find_tabulated_residue(residue.name)
    return bool(known and known.is_amino_acid()) and residue.het_flag != "H"


def _is_nucleotide(residue: gemmi.Residue) -> bool:
    """One of a chain. A free one, such as ATP, has the same sugar, but is written as HETATM."""
    known = gemmi.find_tabulated_residue(residue.name)
    return bool(known and known.is_nucleic_acid()) or (residue.het_flag == "A" and bool(residue.find_atom("C1'", "*")))
