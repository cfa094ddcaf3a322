"""`psp.fold` and `psp.evaluate`: the command line's two main commands, for programs."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from psp._support.checks import worker_count
from psp._support.errors import InputError
from psp.assess.evaluation import Evaluation, best_matching_chain, compare, load_native
from psp.evidence.inputs import InputPaths, load_target
from psp.evidence.settings import EvidenceSettings
from psp.evolve.run import Method
from psp.folding.predict import Model
from psp.folding.settings import OutputSettings
from psp.formats.fasta import Record, read_fasta, record_from_text
from psp.formats.rosetta_database import load_tables
from psp.formats.structures import read_models
from psp.formats.text import PathName, read_input
from psp.jobs.fold import FoldJob, Prediction
from psp.jobs.folder import ResultFolder
from psp.networks.predictor import Predictor
from psp.protein.residues import CA
from psp.search.settings import SearchSettings

Paths = PathName | Sequence[PathName]


def fold(
    target: PathName,
    output: PathName | None = None,
    *,
    msa: PathName | None = None,
    restraints: Paths = (),
    first_residue: int = 1,
    template: Paths = (),
    templates: bool = True,
    fragments: Paths = (),
    ss: PathName | None = None,
    exclude_homologs: bool = False,
    max_identity: float | None = None,
    predictor: str | Predictor = "auto",
    method: str | Method = "hybrid",
    polish: bool = False,
    rosetta_db: PathName | None = None,
    evaluations: int | None = None,
    runs: int | None = None,
    time: float | None = None,
    models: int = 5,
    relax: bool = False,
    seed: int = 0,
    workers: int | None = None,
    offline: bool = False,
    overwrite: bool = False,
) -> Prediction:
    """Predict the structure of `target`: a sequence, FASTA text, or a FASTA file with one record.

    With `output`, the files go to OUTPUT/<record id>/. The options are those of `psp fold`.
    """
    paths = InputPaths(
        msa, False, None, _several(restraints), first_residue, _several(template), _several(fragments), ss
    )
    job = FoldJob(
        load_target(_single_record(target), paths, offline),
        EvidenceSettings(exclude_homologs, max_identity, templates, predictor),
        SearchSettings(method, polish, evaluations=evaluations, runs=runs, time=time, seed=seed),
        OutputSettings(models, relax),
        load_tables(rosetta_db or os.environ.get("ROSETTA3_DB")),
        offline=offline,
    )
    if output is None:
        return job.run(worker_count(workers))
    folder = ResultFolder(Path(output) / job.target.record.name, job.key, overwrite)
    folder.open()
    prediction = job.run(worker_count(workers), checkpoints=folder.checkpoints)
    folder.write(prediction.files)
    return prediction


def evaluate(
    model: PathName | Model, native: PathName, *, chain: str | None = None, offline: bool = False
) -> Evaluation:
    """Score a model, or a structure file's first model, against a native file or PDB id."""
    reference = load_native(native, chain, offline=offline)
    if isinstance(model, Model):
        return compare(f"model {model.rank}", model.sequence, model.ca, reference)
    structure = best_matching_chain(read_models(read_input(model))[0], reference)
    return compare(str(model), structure.sequence, structure.atoms[:, CA], reference)


def _several(paths: Paths) -> tuple[PathName, ...]:
    return (paths,) if isinstance(paths, str | os.PathLike) else tuple(paths)


def _single_record(target: PathName) -> Record:
    if isinstance(target, str) and not os.path.isfile(target) and re.fullmatch(r"[^./\\]*|\s*>.*", target, re.DOTALL):  # noqa: PTH113
        return record_from_text(target)
    records = read_fasta(read_input(target))
    if len(records) > 1:
        raise InputError(
            f"it holds {len(records)} records, and psp.fold takes one. "
            "Call it for each, or use the command `psp fold`.",
            target,
        )
    return records[0]
