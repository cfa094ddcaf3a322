"""Rosetta's fragment files, as Robetta, the fragment picker and NNMAKE write them."""

import re

import numpy as np

from psp.formats.text import InputFile
from psp.library.chains import shipped_library
from psp.protein.chain import SECONDARY
from psp.protein.local_structure import Fragments
from psp.protein.residues import AMINO_ACIDS, HELIX, LOOP, SECONDARY_LETTERS, STRAND

_HEADER = re.compile(r"position:\s*(\d{1,9})\s+neighbors:\s*(\d{1,9})")
_ANGLE = r"\s*(-?\d{1,4}\.\d+)"
_RESIDUE = re.compile(rf"\d\s+[A-Za-z]\s+([A-Z]){_ANGLE}{_ANGLE}{_ANGLE}")
_LETTERS = {"H": HELIX, "E": STRAND}
_MOST_PER_WINDOW = 1000

Residue = tuple[int, float, float, float, int]  # line, φ, ψ, ω, letter


def read_fragments(file: InputFile, length: int) -> Fragments:
    blocks = _read_blocks(file)
    _, _, promised, rows = next((block for block in blocks if block[3]), blocks[0])
    # Blank lines part the fragments; where there are none, or one after every line, the count must do.
    size = next(
        (k for k in range(1, len(rows)) if rows[k][0] - rows[k - 1][0] > rows[1][0] - rows[0][0]),
        len(rows) // max(promised, 1),
    )
    if size == 0:
        raise file.error("it holds no fragments. Check the step that wrote it.")
    windows = length - size + 1
    line, last, promised, rows = max(blocks, key=lambda block: block[1])
    if last != windows or min(block[1] for block in blocks) < 1:
        made_for = (
            f"its {size}-mers start at positions up to {last}, so it was made for a sequence length of "
            f"{last + size - 1}"
        )
        raise file.error(
            f"{made_for}, and the target has {length} residues. Give this target's whole fragment file.", line
        )
    most = min(max(len(rows) for *_, rows in blocks) // size, _MOST_PER_WINDOW)
    conformations = np.zeros((windows, most, size, 4), dtype=np.float32)
    counts = np.zeros(windows, dtype=int)
    for line, position, promised, rows in blocks:
        if len(rows) % size or counts[position - 1] or len(rows) // size < min(promised, len(blocks[0][3]) // size):
            raise file.error(
                f"position {position} is repeated, or lacks some of its {promised} fragments of {size} residues. "
                "Check that the file is whole.",
                line,
            )
        fragments = np.array(rows).reshape(-1, size, 5)[:most, :, 1:]
        conformations[position - 1, : len(fragments)], counts[position - 1] = fragments, len(fragments)
    conformations[..., :SECONDARY] = np.radians(conformations[..., :SECONDARY])
    return Fragments(conformations, counts)


def _read_blocks(file: InputFile) -> list[tuple[int, int, int, list[Residue]]]:
    """Each window's line, position, promised number of fragments, and residues."""
    blocks: list[tuple[int, int, int, list[Residue]]] = []
    for line, text in file.lines():
        if blocks and (found := _RESIDUE.search(text)):
            blocks[-1][3].append(
                (line, float(found[2]), float(found[3]), float(found[4]), _LETTERS.get(found[1], LOOP))
            )
        elif header := _HEADER.match(text):
            blocks.append((line, int(header[1]), int(header[2]), []))
        elif text[0] != "#":
            raise file.error(
                "expected `position: P neighbors: M`, or a residue with its letter and torsions. "
                "Give a Rosetta fragment file.",
                line,
            )
    if not blocks:
        raise file.error("it holds no fragments. Check the step that wrote it.")
    return blocks


def format_fragments(fragments: Fragments) -> str:
    library, lines = shipped_library(), []
    assert fragments.origins is not None
    for window, (conformations, origins) in enumerate(zip(fragments.conformations, fragments.origins, strict=True)):
        lines.append(f"position: {window + 1:12d} neighbors: {fragments.counts[window]:12d}\n")
        for conformation, origin, chain in zip(conformations, origins, library.chains_of(origins), strict=True):
            code, _, chain_name = library.names[chain].partition("_") if origin >= 0 else ("user", "", "A")
            first = library.first_numbers[chain] + origin - library.starts[chain] if origin >= 0 else window + 1
            for k, ((phi, psi, omega), letter) in enumerate(
                zip(np.degrees(conformation[:, :SECONDARY]).tolist(), conformation[:, SECONDARY], strict=True)
            ):
                residue = (AMINO_ACIDS + "X")[library.residues[origin + k]] if origin >= 0 else "X"
                lines.append(
                    f" {code.lower():4} {chain_name[:1] or '_'} {first + k:5d} {residue} "
                    f"{SECONDARY_LETTERS[int(letter)]} {phi:8.3f} {psi:8.3f} {omega:8.3f}"
                )
            lines.append("")
    return "\n".join(lines) + "\n"
