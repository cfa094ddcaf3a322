"""Experimental structures to compare models with: reading or downloading one, and finding the model's chain in it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Bools, Ints
from psp._support.downloads import DownloadError, fetch
from psp._support.progress import announce
from psp._support.storage import cache_folder, write_atomically
from psp.errors import InputError
from psp.formats.structures import read_models
from psp.formats.text import InputFile, PathName, read_input, unpacked
from psp.protein.residues import UNKNOWN, encode
from psp.protein.structure import Structure, pair_residues

DEFAULT_PDB_SERVER = "https://files.rcsb.org/download"  # the environment variable PSP_PDB_SERVER names a mirror
_PDB_ID = re.compile(r"(?P<code>[0-9][A-Za-z0-9]{3}|pdb_[A-Za-z0-9]{8})(?:[_:](?P<chain>\w{1,4}))?")

# A chain is the model's protein if enough of the paired residues are the same,
_LEAST_IDENTITY = 0.6
_FEWEST_SAME = 3
# and those residues are also many by one of these measures, since a short stretch can match by chance.
_ENOUGH_OF_MODEL = 0.3
_ENOUGH_OF_CHAIN = 0.5
_ENOUGH_RESIDUES = 30


class ChainMatch(NamedTuple):
    """A native's chain, paired with a sequence."""

    chain: Structure
    pairs: Ints  # (2, n): positions from 0, in the sequence and in the chain
    identity: float  # among the pairs; an unknown residue matches any


@dataclass(frozen=True)
class Native:
    """The protein chains of one experimental structure."""

    name: str
    chains: Sequence[Structure]

    def matching(self, sequence: str, breaks: Bools | None = None) -> ChainMatch:
        """Find the chain that fits a sequence best.

        Parameters
        ----------
        sequence : str
        breaks : (L - 1,) array of bool, optional
            After which residues the model's chain is broken. Gaps are cheap there.

        Raises
        ------
        InputError
            If no chain is the same protein.
        """
        if breaks is None:
            breaks = np.zeros(len(sequence) - 1, dtype=bool)
        pairings = [pair_residues(sequence, breaks, chain.sequence, chain.breaks) for chain in self.chains]
        counts = [_count_same(sequence, chain, pairs) for chain, pairs in zip(self.chains, pairings, strict=True)]

        best = int(np.argmax(counts))
        chain = self.chains[best]
        same = counts[best]
        paired = pairings[best].shape[1]
        many = min(_ENOUGH_OF_MODEL * len(sequence), _ENOUGH_OF_CHAIN * len(chain.sequence), _ENOUGH_RESIDUES)
        if same < max(_LEAST_IDENTITY * paired, _FEWEST_SAME, many):
            raise InputError(
                f"no chain has the model's sequence: chain {chain.name} matches at only {same} residues. "
                "Give this protein's structure.",
                self.name,
            )
        return ChainMatch(chain=chain, pairs=pairings[best], identity=same / paired)

    def cut_to(self, sequence: str) -> "Native":
        """Only the stretch that a target covers, where the deposited chain is longer."""
        chain, (_, in_chain), _ = self.matching(sequence)
        span = slice(in_chain[0], in_chain[-1] + 1)
        return Native(self.name, [Structure(chain.name, chain.sequence[span], chain.atoms[span])])


def _count_same(sequence: str, chain: Structure, pairs: Ints) -> int:
    own = encode(sequence)[pairs[0]]
    other = encode(chain.sequence)[pairs[1]]
    return int(np.sum((own == other) | (own == UNKNOWN) | (other == UNKNOWN)))


def best_matching_chain(chains: Sequence[Structure], native: Native) -> Structure:
    """Of a model's chains, the first that the native has too. If it has none, the last, which `compare` refuses."""
    for chain in chains[:-1]:
        try:
            native.matching(chain.sequence)
        except InputError:
            continue
        return chain
    return chains[-1]


def is_pdb_id(name: str) -> bool:
    """Has the name the form of 1UBQ or pdb_00001ubq, with or without a chain, as in 1UBQ_A or 1UBQ:A?"""
    return _PDB_ID.fullmatch(name) is not None


def load_native(name: PathName | InputFile, chain: str | None = None, model: int = 1, offline: bool = False) -> Native:
    """Read a native from a file, or from the PDB by way of the cache.

    Parameters
    ----------
    name : str, path or InputFile
        A structure file or, if there is no such file, a PDB id such as 1UBQ or 1UBQ_A.
    chain : str, optional
        The only chain to keep. By default that of the id, or else all.
    model : int
        Which model of an ensemble, counted from 1.
    offline : bool
        Refuse an id that is not in the cache, rather than download it.

    Raises
    ------
    InputError
        If the structure cannot be had, or lacks that model or chain.
    """
    if isinstance(name, InputFile):
        file = name
    elif not Path(name).exists() and (pdb_id := _PDB_ID.fullmatch(str(name))):
        file = _pdb_entry(pdb_id["code"], offline=offline)
        chain = chain or pdb_id["chain"]
    else:
        file = read_input(name)

    models = read_models(file)
    if not 1 <= model <= len(models):
        raise file.error(f"there is no model {model}. Choose from 1 to {len(models)}.")
    available = models[model - 1]
    chosen = [option for option in available if not chain or option.name == chain]
    if not chosen:
        names = ", ".join(option.name for option in available)
        raise file.error(f"there is no protein chain {chain}. Choose from {names}.")
    return Native(file.short_name, chosen)


def _pdb_entry(code: str, offline: bool) -> InputFile:
    is_extended = code.startswith("pdb_")
    file_name = f"{code.lower() if is_extended else code.upper()}.cif.gz"
    path = cache_folder("pdb") / file_name
    if not path.is_file():
        write_atomically(path, _download(code, file_name, offline=offline))
    return unpacked(code, path.read_bytes())


def _download(code: str, file_name: str, offline: bool) -> bytes:
    server = os.environ.get("PSP_PDB_SERVER", DEFAULT_PDB_SERVER).rstrip("/")
    url = f"{server}/{file_name}"
    by_hand = f"Get {url} where you can, and give that file as the native."
    if offline:
        raise InputError(f"{code} is not in the cache, and --offline is set. {by_hand}")

    announce(f"Downloading {url}")
    try:
        content = fetch(url)
    except DownloadError as error:
        remedy = "Check the id." if error.status == 404 else by_hand
        raise InputError(f"cannot download {code} ({error}). {remedy}") from None
    read_models(unpacked(url, content))  # refuses an error page, which must never be cached
    return content
