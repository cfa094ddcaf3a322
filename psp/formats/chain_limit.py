"""Refuse a chain of too many residues. A scan of the file's bytes finds most such chains before anything is parsed."""

import re
from collections.abc import Iterator
from itertools import groupby, islice
from operator import itemgetter

from psp._support.limits import MAX_STRUCTURE_RESIDUES
from psp.formats.text import InputFile

# A Cα record with its chain id, residue id and any segment, or a record that ends a chain.
_PDB_RECORD = re.compile(rb"\n(?:ATOM .{7}(?: CA |CA  ).{5}(.)(.{5})(?:.{45}(.{4}))?|TER|MODEL|END)")
_LAST_PDB_NUMBER = b"9999"  # four columns hold no more, so the numbers wrap round

_MMCIF_HEADINGS = re.compile(rb"_atom_site\.\S{1,80}(?:\s+_atom_site\.\S{1,80})+")
_MMCIF_RESIDUE = (b"label_seq_id", b"auth_seq_id")
_MMCIF_CHAIN = (b"auth_asym_id", b"label_asym_id", b"pdbx_PDB_model_num")

# The chain's name with whatever else tells it from others, and the residue's id.
_AlphaCarbon = tuple[tuple[bytes, object], object]


def check_chain_length(file: InputFile, name: str, residues: int) -> None:
    if residues > MAX_STRUCTURE_RESIDUES:
        chain = f"chain {name}" if name else "its chain"
        raise file.error(f"{chain} has over {MAX_STRUCTURE_RESIDUES:,} residues. Cut out the part you need.")


def scan_chain_lengths(file: InputFile) -> None:
    """Raise InputError at the first chain that is too long. An odd layout may hide one, so check again later."""
    content = file.content.replace(b"\0", b"")  # UTF-16 and UTF-32 then spell ASCII as UTF-8 does
    headings = _MMCIF_HEADINGS.search(content)
    records = _mmcif_alpha_carbons(content, headings) if headings else _pdb_alpha_carbons(content)
    for (name, _), of_chain in groupby(records, key=itemgetter(0)):
        residues = islice(groupby(of_chain), MAX_STRUCTURE_RESIDUES + 1)  # alternate locations count once
        check_chain_length(file, name.decode(errors="replace").strip(), len(list(residues)))


def _pdb_alpha_carbons(content: bytes) -> Iterator[_AlphaCarbon]:
    ends = 0
    previous = b""
    for record in _PDB_RECORD.finditer(content):
        name, residue, segment = record.groups(b"")
        if not residue or (residue < previous and not previous.startswith(_LAST_PDB_NUMBER)):
            ends += 1
        if residue:
            yield (name, (segment, ends)), residue
        previous = residue


def _mmcif_alpha_carbons(content: bytes, headings: re.Match[bytes]) -> Iterator[_AlphaCarbon]:
    columns = {heading.removeprefix(b"_atom_site."): index for index, heading in enumerate(headings[0].split())}
    in_chain = [columns[name] for name in _MMCIF_CHAIN if name in columns]
    in_residue = [columns[name] for name in _MMCIF_RESIDUE if name in columns]
    atom, residue_name = columns.get(b"label_atom_id"), columns.get(b"label_comp_id")
    if atom is None or residue_name is None or not (in_chain and in_residue):
        return
    chain_of, residue_of = itemgetter(*in_chain), itemgetter(*in_residue)

    end = headings.end()
    while (found := content.find(b" CA ", end)) > 0 and (end := content.find(b"\n", found)) > 0:
        row = content[content.rfind(b"\n", 0, found) + 1 : end].split(maxsplit=len(columns))
        if len(row) == len(columns) and row[atom] == b"CA" and row[residue_name] != b"CA":  # which is calcium
            yield (row[in_chain[0]], chain_of(row)), residue_of(row)
