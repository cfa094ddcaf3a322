"""Score a model against a native structure. Nothing on the way to a prediction imports this."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from psp._support.arrays import Bools, Floats
from psp._support.downloads import DownloadError, fetch
from psp._support.errors import InputError
from psp._support.progress import announce
from psp._support.storage import cache_folder, write_atomically
from psp.formats.structures import read_models
from psp.formats.table import Table
from psp.formats.text import InputFile, PathName, read_input, unpacked
from psp.protein.residues import CA, UNKNOWN, encode
from psp.protein.similarity import best_superposition, lddt
from psp.protein.structure import Structure, pair_residues, trace_breaks
from psp.protein.superposition import best_fit, rmsd

DEFAULT_PDB_SERVER = "https://files.rcsb.org/download"  # the environment variable PSP_PDB_SERVER names a mirror
_PDB_ID = re.compile(r"([0-9][A-Za-z0-9]{3}|pdb_[A-Za-z0-9]{8})(?:[_:](\w{1,4}))?")
_LEAST_IDENTITY = 0.6


@dataclass(frozen=True)
class Evaluation:
    """Cα measures. TM-score, GDT-TS and lDDT are normalised by the native's length, and RMSD is over all pairs."""

    model: str
    native: str
    chain: str  # of the native
    tm_score: float
    rmsd: float
    gdt_ts: float  # 0 to 1
    lddt: float  # 0 to 1
    pairs: int
    native_length: int
    coverage: float  # pairs over the native's length
    identity: float  # among the pairs
    deviations: Floats = field(repr=False, compare=False)  # Å for each of the model's residues; NaN if unpaired
    native_ca: Floats = field(repr=False, compare=False)  # superposed on the model, by the model's residues

    def as_json(self) -> dict[str, object]:
        figures = {
            name: round(value, 4) if isinstance(value, float) else value
            for name, value in vars(self).items()
            if not isinstance(value, np.ndarray)
        }
        return figures | {
            "deviations": [None if np.isnan(value) else round(value, 2) for value in self.deviations.tolist()]
        }


@dataclass(frozen=True)
class Native:
    name: str
    chains: Sequence[Structure]

    def matching(self, sequence: str, breaks: Bools | None = None) -> tuple[Structure, np.ndarray, float]:
        """The chain that fits a sequence best, the paired positions, and their identity."""
        options, breaks = [], np.zeros(len(sequence) - 1, dtype=bool) if breaks is None else breaks
        for chain in self.chains:
            pairs = pair_residues(sequence, breaks, chain.sequence, chain.breaks)
            own, other = encode(sequence)[pairs[0]], encode(chain.sequence)[pairs[1]]
            options.append((int(np.sum((own == other) | (own == UNKNOWN) | (other == UNKNOWN))), chain, pairs))
        same, chain, pairs = max(options, key=lambda option: option[0])
        if same < max(_LEAST_IDENTITY * pairs.shape[1], min(0.3 * len(sequence), 0.5 * len(chain.sequence), 30), 3):
            raise InputError(
                f"no chain has the model's sequence: chain {chain.name} matches at only {same} residues. "
                "Give this protein's structure.",
                self.name,
            )
        return chain, pairs, same / pairs.shape[1]

    def cut_to(self, sequence: str) -> "Native":
        """Only the stretch that a target covers, where the deposited chain is longer."""
        chain, (_, other), _ = self.matching(sequence)
        span = slice(other[0], other[-1] + 1)
        return Native(self.name, [Structure(chain.name, chain.sequence[span], chain.atoms[span])])


def is_pdb_id(name: str) -> bool:
    return _PDB_ID.fullmatch(name) is not None


def load_native(name: PathName, chain: str | None = None, model: int = 1, offline: bool = False) -> Native:
    """From a file, or from a PDB id such as 1UBQ or 1UBQ_A."""
    found = None if Path(name).exists() else _PDB_ID.fullmatch(str(name))
    file = _pdb_entry(found[1], offline) if found else read_input(name)
    chain, models = chain or (found[2] if found else None), read_models(file)
    if not 1 <= model <= len(models):
        raise file.error(f"there is no model {model}. Choose from 1 to {len(models)}.")
    chains = [option for option in models[model - 1] if chain in (None, option.name)]
    if not chains:
        raise file.error(
            f"there is no protein chain {chain}. Choose from {', '.join(option.name for option in models[model - 1])}."
        )
    return Native(file.short_name, chains)


def _pdb_entry(code: str, offline: bool) -> InputFile:
    name = f"{code.upper() if len(code) == 4 else code.lower()}.cif.gz"
    url = f"{os.environ.get('PSP_PDB_SERVER', DEFAULT_PDB_SERVER).rstrip('/')}/{name}"
    path = cache_folder("pdb") / name
    if not path.is_file():
        by_hand = f"Get {url} where you can, and give that file as the native."
        if offline:
            raise InputError(f"{code} is not in the cache, and --offline is set. {by_hand}")
        announce(f"Downloading {url}")
        try:
            content = fetch(url)
        except DownloadError as error:
            remedy = "Check the id." if error.status == 404 else by_hand
            raise InputError(f"cannot download {code} ({error}). {remedy}") from None
        read_models(unpacked(url, content))  # never cache an error page
        write_atomically(path, content)
    return unpacked(code, path.read_bytes())


def compare(name: str, sequence: str, ca: Floats, native: Native) -> Evaluation:
    chain, (own, other), identity = native.matching(sequence, trace_breaks(ca))
    length, reference = len(chain.sequence), chain.atoms[:, CA]
    tm_score, gdt_ts, core = best_superposition(ca[own], reference[other], length)
    by_native, on_model = np.full((length, 3), np.nan), np.full((len(ca), 3), np.nan)
    rotation, shift = best_fit(reference[other], ca[own], core.astype(float))
    by_native[other], on_model[own] = ca[own], reference[other] @ rotation + shift
    preserved, counted = lddt(by_native, reference)
    figures = (tm_score, float(rmsd(ca[own], reference[other])), gdt_ts, float(preserved.sum() / max(counted.sum(), 1)))
    return Evaluation(
        name,
        native.name,
        chain.name,
        *figures,
        len(own),
        length,
        len(own) / length,
        identity,
        np.linalg.norm(ca - on_model, axis=1),
        on_model,
    )


def best_matching_chain(chains: Sequence[Structure], native: Native) -> Structure:
    """Of a model's chains, the first that the native has too."""
    for chain in chains[:-1]:
        try:
            native.matching(chain.sequence)
        except InputError:
            continue
        return chain
    return chains[-1]


def evaluation_table(evaluations: Sequence[Evaluation]) -> Table:
    rows = [
        [
            e.model,
            f"{e.tm_score:.3f}",
            f"{e.rmsd:.2f}",
            f"{e.gdt_ts:.3f}",
            f"{e.lddt:.3f}",
            str(e.pairs),
            f"{e.coverage:.0%}",
        ]
        for e in evaluations
    ]
    references = dict.fromkeys(
        f"chain {e.chain or '(unnamed)'} of {e.native}, {e.native_length} residues" for e in evaluations
    )
    note = (
        "Cα atoms, paired by sequence. RMSD is over all pairs; the other scores are normalised by the native: "
        f"{'; '.join(references)}."
    )
    return Table(
        "Comparison with the native",
        ["model", "TM-score", "RMSD (Å)", "GDT-TS", "lDDT", "pairs", "coverage"],
        rows,
        [note],
    )
