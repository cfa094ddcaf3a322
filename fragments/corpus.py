"""Read the corpus: ProMod3's structure database, from Debian's promod3-data 3.2.1."""

import os
import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.errors import InputError
from psp.protein.geometry import with_side_chains
from psp.protein.residues import HELIX, LOOP, STRAND, encode

DEBIAN_PATH = "/usr/share/promod3/loop_data/structure_db.dat"
_CHAIN_COUNT_OFFSET = 77

# The per-residue arrays in file order: name, element type, elements per residue.
_ARRAYS = (
    ("letters", "u1", 1),
    ("backbone", "<u2", 12),
    ("torsions", "<i2", 2),
    ("area", "<u2", 1),
    ("depth", "<u2", 1),
    ("dssp", "u1", 1),
    ("profile", "<i2", 20),
    ("structure_profile", "<i2", 20),
)

# The most accessible area (Å²) that each amino acid can have (Tien et al. 2013); the last is for X.
_FULL_AREAS = np.array(
    [129, 167, 193, 223, 240, 104, 224, 197, 236, 201, 224, 195, 159, 225, 274, 155, 172, 174, 285, 263, 200]
)

_THREE_STATES = np.full(256, LOOP, dtype=np.uint8)
_THREE_STATES[list(b"HGI")] = HELIX
_THREE_STATES[list(b"EB")] = STRAND


@dataclass(frozen=True)
class CorpusChain:
    """An unbroken stretch of a PDB chain. One PDB chain may give several, under the same name."""

    name: str  # as in 1ABC_A
    first_number: int  # the PDB's number for the first residue
    sequence: str
    _arrays: dict[str, np.ndarray]

    @property
    def backbone(self) -> Floats:
        """N, CA, C, O (L, 4, 3) in Å."""
        return self._arrays["backbone"].reshape(-1, 4, 3).astype(np.float32) / 100

    @property
    def secondary(self) -> Ints:
        """H, E or L codes, with DSSP's G and I as helix and B as strand."""
        return _THREE_STATES[self._arrays["dssp"][:, 0]]

    @property
    def burial(self) -> Floats:
        """(L,) from 0 to 1: one less the root of the exposed share, which spreads residues evenly."""
        exposed = self._arrays["area"][:, 0] / _FULL_AREAS[encode(self.sequence)]
        return (1 - np.sqrt(np.minimum(exposed, 1))).astype(np.float32)

    @property
    def profile(self) -> Floats:
        """Amino-acid frequencies (L, 20) among the chain's homologs."""
        counts = self._arrays["profile"].astype(np.float32) + 1e-3
        return counts / counts.sum(axis=1, keepdims=True)

    @property
    def atoms(self) -> Floats:
        """(L, 6, 3), with ideal CB and CEN."""
        return with_side_chains(self.sequence, self.backbone)


def corpus_path() -> Path:
    return Path(os.environ.get("PSP_CORPUS", DEBIAN_PATH))


@cache
def read_corpus() -> list[CorpusChain]:
    """Every chain in file order. Coordinates and profiles stay on disk until they are used."""
    path = corpus_path()
    if not path.is_file():
        raise InputError("no corpus here. Install Debian's promod3-data, or set PSP_CORPUS.", path)
    data = np.asarray(np.memmap(path, dtype=np.uint8, mode="r"))
    entries, offset = _read_entries(data.data)
    arrays = {}
    for name, element, width in _ARRAYS:
        (count,) = struct.unpack_from("<Q", data.data, offset)
        arrays[name] = np.frombuffer(data.data, element, count * width, offset + 8).reshape(count, width)
        offset += 8 + arrays[name].nbytes
    chains = []
    for name, start, length, first_number in entries:
        own = {key: array[start : start + length] for key, array in arrays.items()}
        chains.append(CorpusChain(name, first_number, own["letters"].tobytes().decode(), own))
    return chains


def _read_entries(data: memoryview) -> tuple[list[tuple[str, int, int, int]], int]:
    """Each chain's name, first row, length and first residue number, and the offset past them."""
    (count,) = struct.unpack_from("<Q", data, _CHAIN_COUNT_OFFSET)
    offset, entries = _CHAIN_COUNT_OFFSET + 8, []
    for _ in range(count):
        words = []
        for _ in range(2):
            (size,) = struct.unpack_from("<I", data, offset)
            words.append(bytes(data[offset + 4 : offset + 4 + size]).decode())
            offset += 4 + size
        start, length, first_number = struct.unpack_from("<IHh", data, offset)
        offset += struct.calcsize("<IHh3f")
        entries.append((f"{words[0].upper()}_{words[1]}", start, length, first_number))
    return entries, offset
