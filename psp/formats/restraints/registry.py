"""The readers of restraint files. A new one takes a module of its own and a line in `READERS`."""

from collections.abc import Callable
from typing import NamedTuple

from psp.formats.restraints import cyana, nef, npz, rosetta, tables, xplor
from psp.formats.restraints.context import Context
from psp.formats.text import InputFile
from psp.restraints.model import RestraintSource


class Reader(NamedTuple):
    """One format: how to tell a file of it by its content, and how to read one."""

    recognises: Callable[[Context], bool]
    read: Callable[[Context], RestraintSource]


# The first reader that recognises a file reads it. Binary formats come first, as asking for the text of a
# binary file is an error. The table comes last, as it takes whatever is left.
READERS: dict[str, Reader] = {
    "npz": Reader(npz.is_npz, npz.read_npz),
    "NEF": Reader(nef.is_nef, nef.read_nef),
    "XPLOR": Reader(xplor.is_xplor, xplor.read_xplor),
    "Rosetta": Reader(rosetta.is_constraints, rosetta.read_constraints),
    "CYANA": Reader(cyana.is_cyana, cyana.read_cyana),
    "table": Reader(tables.may_be_table, tables.read_table),
}


def read_restraints(file: InputFile, sequence: str, first_residue: int = 1) -> RestraintSource:
    """Read a restraint file of any format, and check it against the target.

    Parameters
    ----------
    file
        The file. Its content decides the format.
    sequence
        The target's sequence.
    first_residue
        The number that the file gives to the target's first residue.

    Returns
    -------
    RestraintSource
        The restraints, with residues counted from 0 and atoms mapped onto the coarse model.
    """
    context = Context(file, sequence, first_residue)
    reader = next(reader for reader in READERS.values() if reader.recognises(context))
    return reader.read(context)
