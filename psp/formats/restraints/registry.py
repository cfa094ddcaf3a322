"""Tell restraint formats apart by their content."""

from psp.formats.restraints import nmr, rosetta
from psp.formats.restraints.entries import Context
from psp.formats.restraints.npz import read_npz
from psp.formats.restraints.tables import read_table
from psp.formats.text import InputFile
from psp.restraints.model import RestraintSource

_READERS = (
    (nmr.NEF_SIGNATURE, nmr.read_nef),
    (nmr.XPLOR_SIGNATURE, nmr.read_xplor),
    (rosetta.SIGNATURE, rosetta.read_constraints),
    (nmr.CYANA_SIGNATURE, nmr.read_cyana),
)


def read_restraints(file: InputFile, sequence: str, first_residue: int = 1) -> RestraintSource:
    context = Context(file, sequence, first_residue)
    if file.content.startswith(b"PK\x03\x04"):
        return read_npz(context)
    text = file.text()
    return next((reader for signature, reader in _READERS if signature.search(text)), read_table)(context)
