"""Multiple alignments: a3m, aligned FASTA, Stockholm, and PSICOV's one row per line."""

import re

import numpy as np

from psp._support.arrays import Ints
from psp._support.limits import MAX_ALIGNMENT_CELLS
from psp.formats.fasta import split_entries
from psp.formats.text import InputFile
from psp.protein.alignment import GAP, Alignment
from psp.protein.residues import encode

Row = tuple[str, int, str]  # name, line, letters

# HH-suite keeps its annotations as extra records.
_ANNOTATIONS = re.compile(r"(ss_pred|ss_conf|ss_dssp|sa_dssp|sa_pred|aa_pred|aa_dssp|Consensus)\b|\S*_consensus")
_COMPLEX = re.compile(r"#\d+(,\d+)+\s+\d+(,\d+)+")
_WITHOUT_INSERTIONS = str.maketrans("", "", "abcdefghijklmnopqrstuvwxyz.")
_STAND_INS = str.maketrans("UO", "CK")


def read_alignment(file: InputFile, sequence: str) -> Alignment:
    """The alignment of `sequence`, which must be one of its rows."""
    rows = _read_rows(file)
    if len(rows) * len(sequence) > MAX_ALIGNMENT_CELLS:
        most = MAX_ALIGNMENT_CELLS // len(sequence)
        raise file.error(f"it has {len(rows):,} rows, and the limit at this length is {most:,}. Filter it.")
    for name, line, letters in rows:
        if stray := re.search(r"[^A-Za-z.\-~]", letters):
            raise file.error(f"row {name} holds {stray[0]!r}. Give a3m, aligned FASTA or Stockholm.", line)
    table = _as_table(file, rows, sequence)
    target = encode(sequence)
    for own, row in enumerate(table):
        columns = np.flatnonzero(row != ord("-"))
        if len(columns) == len(target) and _agree(encode(row[columns].tobytes().decode()), target).all():
            others = np.delete(table, own, axis=0)[:, columns]
            codes = encode(others.tobytes().decode()).reshape(others.shape)
            return Alignment(np.vstack([target, codes[(codes != GAP).any(axis=1)]]))
    found = table[0].tobytes().decode().replace("-", "")
    raise file.error(f"{_first_difference(found, sequence)}. Give this target's alignment.", rows[0][1])


def _agree(row: Ints, target: Ints) -> np.ndarray:
    return (row == target) | (target == GAP)


def _first_difference(found: str, sequence: str) -> str:
    for position, (theirs, ours) in enumerate(zip(found, sequence, strict=False), start=1):
        if theirs != ours and ours != "X":
            return f"no row is the target: the first has {theirs} at position {position}, and the target {ours}"
    return f"no row is the target: the first has {len(found)} residues, and the target {len(sequence)}"


def _read_rows(file: InputFile) -> list[Row]:
    lines = list(file.lines())
    number, first = lines[0]
    if _COMPLEX.fullmatch(first):
        raise file.error("this is the alignment of a complex, and psp folds single chains. Align one.", number)
    if first.upper().startswith(("# STOCKHOLM", "CLUSTAL")):
        rows = _read_blocks(file, lines[1:])
    elif any(line.startswith(">") for _, line in lines):
        entries = [entry for entry in split_entries(lines) if not _ANNOTATIONS.match(entry.header)]
        rows = [(e.header[:40].split(" ")[0], e.line, "".join(text for _, text in e.body)) for e in entries]
    else:
        rows = [(str(n), number, line) for n, (number, line) in enumerate(lines, 1) if line[0] not in "#;"]
    if not rows:
        raise file.error("it holds no sequences. Check the step that wrote it.")
    return [(name, line, "".join(letters.split()).removesuffix("*")) for name, line, letters in rows]


def _read_blocks(file: InputFile, lines: list[tuple[int, str]]) -> list[Row]:
    """Stockholm and Clustal: `name letters` lines, with each row possibly spread over several blocks."""
    pieces: dict[str, tuple[int, list[str]]] = {}
    for number, line in lines:
        if line == "//":
            break
        if line.startswith("#") or set(line) <= set("*:. "):
            continue
        words = line.split()
        if len(words) < 2:
            raise file.error("a row needs a name and a sequence. Check that the file is whole.", number)
        pieces.setdefault(words[0], (number, []))[1].append(words[1])
    return [(name, number, "".join(parts).upper()) for name, (number, parts) in pieces.items()]


def _as_table(file: InputFile, rows: list[Row], sequence: str) -> np.ndarray:
    """Characters (rows, columns), upper case, with '-' for every gap."""
    texts = [letters for _, _, letters in rows]
    matches = [text.translate(_WITHOUT_INSERTIONS) for text in texts]
    rectangular, is_a3m = (len({len(text) for text in option}) == 1 for option in (texts, matches))
    # In a3m, lower case marks insertions. Where all rows are equally long it may be mere styling.
    if not rectangular or (is_a3m and len(matches[0].replace("-", "")) == len(sequence)):
        texts = matches
    for (name, line, _), text in zip(rows, texts, strict=True):
        if len(text) != len(texts[0]):
            sizes = f"{len(text)} aligned columns, and the first has {len(texts[0])}"
            raise file.error(f"row {name} has {sizes}. Give an alignment, and check that it is whole.", line)
    joined = "".join(texts).upper().translate(_STAND_INS).replace(".", "-").replace("~", "-")
    return np.frombuffer(joined.encode(), dtype=np.uint8).reshape(len(texts), len(texts[0]))
