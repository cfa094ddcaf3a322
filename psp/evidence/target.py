"""A sequence with all that its owner knows of it. It holds no paths, so it can travel to another machine."""

from dataclasses import dataclass

from psp._support.arrays import Floats
from psp.formats.fasta import Record
from psp.protein.alignment import Alignment
from psp.protein.local_structure import Fragments
from psp.restraints.model import RestraintSource
from psp.templates.model import Template


@dataclass(frozen=True)
class InputRecord:
    role: str  # the option that named the file
    name: str
    sha256: str  # of the unpacked content


@dataclass(frozen=True)
class Target:
    record: Record
    alignment: Alignment | None = None
    restraints: tuple[RestraintSource, ...] = ()
    templates: tuple[Template, ...] = ()
    fragments: tuple[Fragments, ...] = ()
    secondary: Floats | None = None  # (L, 3)
    inputs: tuple[InputRecord, ...] = ()
    first_residue: int = 1  # the number that the restraint files give the first residue

    @property
    def sequence(self) -> str:
        return self.record.sequence
