"""`psp.fold` and `psp.evaluate`: the command line's two main commands, for programs."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from psp._support.checks import worker_count
from psp._support.downloads import is_offline
from psp.assess.evaluation import Evaluation, compare
from psp.assess.model_files import evaluate_first_model
from psp.assess.natives import load_native
from psp.errors import InputWarning
from psp.evidence.disulfides import Disulfides
from psp.evidence.fallback import Supply
from psp.evidence.inputs import Inputs, check_first_residue, load_target, open_source
from psp.evidence.objects import alignment_input, is_path, is_structure, single_record, structure_input, wrong_type
from psp.evidence.restraint_objects import restraint_inputs
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target_file import Embedding, read_embedding, with_embedded_evidence
from psp.evolve.run import Method
from psp.folding.model import Model, finished
from psp.folding.settings import OutputSettings
from psp.formats.fasta import Record
from psp.formats.models import format_pdb
from psp.formats.rosetta_database import load_tables
from psp.formats.text import InputFile, PathName, Source, read_input
from psp.jobs.fold import FoldJob
from psp.jobs.folder import ResultFolder, is_better, other_maker
from psp.jobs.input_files import input_files
from psp.jobs.prediction import Prediction, stored_prediction
from psp.library.folder import open_library
from psp.networks.predictor import Predictor
from psp.search.plan import plan_search, warn_of_idle_options
from psp.search.settings import Combination, Energy, SearchSettings


def fold(
    target: Any,
    output: PathName | None = None,
    *,
    msa: Any = None,
    msa_server: bool = False,
    msa_db: PathName | None = None,
    restraints: Any = (),
    first_residue: int = 1,
    crosslinker: str | float | None = None,
    read_as: str | Sequence[str] = (),
    disulfides: Disulfides = (),
    template: Any = (),
    pae: PathName | Sequence[PathName] = (),
    library: PathName | None = None,
    templates: bool = True,
    fragments: PathName | Sequence[PathName] = (),
    ss: PathName | None = None,
    exclude_homologs: bool = False,
    max_identity: float | None = None,
    predictor: str | Predictor = "auto",
    method: str | Method = "hybrid",
    polish: bool = False,
    combine: Combination = "windows",
    energy: Energy = "builtin",
    rosetta_db: PathName | None = None,
    rosetta_flags: bool = False,
    evaluations: int | None = None,
    runs: int | None = None,
    time: float | None = None,
    models: int = 5,
    relax: bool = False,
    decoys: bool = False,
    own_numbering: bool = False,
    native: Any = None,
    seed: int = 0,
    workers: int | None = None,
    offline: bool = False,
    overwrite: bool = False,
) -> Prediction:
    """Predict the structure of one protein chain.

    Parameters
    ----------
    target : str, path, Bio.Seq.Seq or Bio.SeqRecord.SeqRecord
        A sequence, FASTA text, a FASTA file with one record, or a NEF or NMR-STAR file, whose restraints are then used
        too. A short peptide must be in capitals, so that it is not taken for the name of a file.
    output : str or path, optional
        The files go to the folder ``output/<record id>``, in which an interrupted fold goes on. Without it, nothing
        is written.
    msa : path, Biopython alignment or list of str, optional
        An alignment that has the target as one of its rows, or a folder of ``ID.a3m`` files. trRosetta then helps
        the trunk, and its first use downloads 86 MB in a third party's port.
    msa_server : bool, optional
        Send the sequence to ColabFold's server for an alignment.
    msa_db : path, optional
        Search this FASTA file of sequences for an alignment.
    restraints : path, ndarray, PairMaps, or list of them and of DistanceRestraint, optional
        Restraint files in any format that psp reads. An array of shape (L, L) holds Cα distances in Å, each to be
        met within 1 Å, with NaN where one is unknown. An array of shape (L, L, 37) is the `distance` of a
        `PairMaps`. A tuple ``(residue1, residue2, upper)`` in the list stands for a `DistanceRestraint`.
    first_residue : int, optional
        The number that restraints give the first residue.
    crosslinker : str or float, optional
        The reagent of a table of crosslinks, such as ``"DSS"``, or the most Å that it allows between two Cα atoms.
    read_as : str or list of str, optional
        What a restraint file holds, where its format does not say: ``"contacts"``, ``"crosslinks"``,
        ``"upper-limits"``, ``"lower-limits"``, ``"deer"`` or ``"fret"``. ``"links.csv=crosslinks"`` is for one file.
    disulfides : str or list of pairs of int, optional
        Bonded cysteines, as ``"3-25,10-38"`` or ``[(3, 25), (10, 38)]``, numbered as restraints are.
        ``"none"`` lets psp close no bond.
    template : path, id, Biopython or gemmi structure, Model, or list of them, optional
        Related or predicted structures of your own. They count ahead of the library's. A PDB id or an AlphaFold DB
        id is downloaded, once.
    pae : path or list of paths, optional
        The predicted aligned error of each predicted `template`, in their order.
    library : path, optional
        A folder that ``psp library build`` made. It is searched for templates and fragments beside psp's library, and
        all that is said of that one here holds for both.
    templates : bool, optional
        Whether to take templates from psp's library.
    fragments : path or list of paths, optional
        Rosetta fragment files of one or two sizes. psp picks a missing size itself.
    ss : path, optional
        Secondary structure, such as PSIPRED's ``.ss2``.
    exclude_homologs : bool, optional
        Use no chain of the library that is related to the target, as the papers do.
    max_identity : float, optional
        Use no chain of the library that is more identical than this fraction.
    predictor : {"auto", "trunk", "esm2", "builtin", "trrosetta", "none"} or Predictor, optional
        What predicts distances. "trunk", or "esm2", runs the language model ESM-2, and its first use downloads 2.6 GB.
        "auto" is the trunk too, unless `restraints` has maps with orientations. If the weights cannot be had, "auto"
        warns and goes on with trRosetta if there is an alignment, or else with "builtin", psp's small network.
    method : str or psp.methods.Method, optional
        The search method, with any options, as in ``"deie:population=30"``. The command ``psp methods`` lists them.
    polish : bool, optional
        Minimise every trial of one of the papers' methods. The default method always does.
    combine : {"windows", "printed", "torsions"}, optional
        How trials are made: by exchanging windows of residues as F and CR say, by exchanging them as GLCEA's paper
        prints it, or by arithmetic on torsions.
    energy : {"builtin", "pyrosetta"}, optional
        What computes score3.
    rosetta_db : path, optional
        Use the score3 tables of your copy of Rosetta's database. The default is the variable ``ROSETTA3_DB``.
    rosetta_flags : bool, optional
        Halve the helix, loop and rg weights, as Rosetta's usual flags do.
    evaluations : int, optional
        Energy calls in each run, those inside minimisation too. The default depends on the method.
    runs : int, optional
        Independent runs; 4 by default.
    time : float, optional
        Search for this many seconds in all. The result then depends on the machine's speed.
    models : int, optional
        How many models to return. Each is from a run of its own, as far as there are runs.
    relax : bool, optional
        Relax the models with OpenMM, from the ``atoms`` extra.
    decoys : bool, optional
        Add every run's final decoys to the files, as ``decoys.out`` and ``decoys.pdb``.
    own_numbering : bool, optional
        Number the residues of the models, the tables and the report from `first_residue`, and not from 1.
    native : path, PDB id or structure, optional
        Compare the finished models with this structure, in the summary and the report. It has no effect on them.
    seed : int, optional
        The same inputs and seed give the same coordinates, with any number of workers.
    workers : int, optional
        The cores to use; all by default.
    offline : bool, optional
        Never use the network. ``PSP_OFFLINE=1`` in the environment does the same.
    overwrite : bool, optional
        Replace a result in the output folder that is from other inputs or settings, or from another version of psp.
        A file that psp did not write, or that has been changed since, is never replaced.

    Returns
    -------
    Prediction
        If the output folder holds another version's result for the same request, that result, with a warning.
        Likewise if it holds one that was made with weights that are now missing.

    Raises
    ------
    InputError
        If an input or a setting cannot be used.

    Examples
    --------
    The library holds this protein's own structure, so `max_identity` keeps it out:

    >>> prediction = psp.fold("targets/example.fasta", "folded", max_identity=0.7, evaluations=1000)
    >>> prediction.models[0].ca.shape
    (87, 3)
    >>> prediction.summary["evidence"]["restraints"][0]["source"]
    'templates'
    """
    offline = is_offline(offline)
    record, embedding = _read_target(target)
    evidence_settings = EvidenceSettings(
        exclude_homologs=exclude_homologs,
        max_identity=max_identity,
        templates=templates,
        predictor=predictor,
        library=open_library(_optional_path("library", library)),
    )
    search_settings = SearchSettings(
        method=method,
        polish=polish,
        combine=combine,
        energy=energy,
        evaluations=evaluations,
        runs=runs,
        time=time,
        seed=seed,
    )
    output_settings = OutputSettings(models=models, relax=relax, decoys=decoys, own_numbering=own_numbering)
    # All that can be refused at once comes before the inputs, since an alignment may take minutes to get.
    plan_search(search_settings)
    warn_of_idle_options(search_settings)
    workers = worker_count(workers)
    check_first_residue(first_residue)
    folder = _optional_path("output", output)
    tables = load_tables(_optional_path("rosetta_db", rosetta_db) or os.environ.get("ROSETTA3_DB"), rosetta_flags)
    reference = None if native is None else load_native(_structure("native", native), offline=offline)

    inputs = Inputs(
        msa=alignment_input(msa),
        msa_server=msa_server,
        msa_db=_optional_path("msa_db", msa_db),
        restraints=restraint_inputs(restraints, len(record.sequence), first_residue),
        first_residue=first_residue,
        crosslinker=None if crosslinker is None else str(crosslinker),
        read_as=tuple(str(item) for item in _several(read_as)),
        disulfides=() if disulfides is None else disulfides,
        templates=tuple(_structure("template", item) for item in _several(template)),
        paes=tuple(_path("pae", item) for item in _several(pae)),
        fragments=tuple(_path("fragments", item) for item in _several(fragments)),
        ss=_optional_path("ss", ss),
    )
    if embedding is not None:
        inputs = with_embedded_evidence(inputs, embedding)
    job = FoldJob(
        target=load_target(record, inputs, offline),
        evidence_settings=evidence_settings,
        search_settings=search_settings,
        output_settings=output_settings,
        tables=tables,
        native=reference,
        offline=offline,
    )
    supply = Supply()
    if folder is None:
        return job.settled(supply).run(workers)
    read = input_files(inputs, target, native)
    return _fold_into(ResultFolder(Path(folder) / record.name, job, overwrite, read, supply), supply, workers)


def evaluate(
    model: Any, native: Any, *, chain: str | None = None, by_position: bool = False, offline: bool = False
) -> Evaluation:
    """Compare a model with a native structure, by their Cα atoms. Residues are paired by sequence, never by number.

    Parameters
    ----------
    model : Model, Prediction, path, or Biopython or gemmi structure
        Of a prediction or of a file with several models, the first is scored. Of a complex, one chain is, and the
        result names the others.
    native : path, PDB id, Biopython or gemmi structure, or Model
        The reference. An id such as ``"1UBQ"`` or ``"1UBQ_A"`` is downloaded from RCSB, once.
    chain : str, optional
        The native's chain. By default, the one whose sequence fits best.
    by_position : bool, optional
        Pair residues in their order, whatever their types, as for a design and its backbone. The two chains must be
        of one length.
    offline : bool, optional
        Never use the network. ``PSP_OFFLINE=1`` in the environment does the same.

    Returns
    -------
    Evaluation

    Raises
    ------
    InputError
        If a structure cannot be read, or the two are not the same protein.

    Examples
    --------
    >>> native = "targets/natives/1PTF_A.pdb.gz"
    >>> evaluation = psp.evaluate(native, native)
    >>> round(evaluation.tm_score, 3), evaluation.pairs
    (1.0, 87)
    """
    if isinstance(model, Prediction):
        model = model.models[0]
    reference = load_native(
        _structure("native", native), chain=chain, by_position=by_position, offline=is_offline(offline)
    )
    if isinstance(model, Model):
        return compare(f"model {model.rank}", model.sequence, model.ca, reference)
    return evaluate_first_model(open_source(_structure("model", model)), reference)


def _read_target(target: Any) -> tuple[Record, Embedding | None]:
    """The record, and what else its file holds if that is NMR data."""
    is_file = is_path(target) and os.path.isfile(target)  # noqa: PTH113 (Path.is_file raises on a long text)
    embedding = read_embedding(read_input(target)) if is_file else None
    return (embedding.record if embedding else single_record(target)), embedding


def _fold_into(folder: ResultFolder, supply: Supply, workers: int) -> Prediction:
    """This version would write the same files again, but another's result is replaced only when asked."""
    job = folder.job
    if folder.finished is None:
        return folder.fold(workers)
    maker = other_maker(folder.finished)
    if maker is None:
        if not is_better(folder.finished, job.settled(supply)):
            return folder.fold(workers)
        maker = "a psp with weights that are now missing"

    if isinstance(job.search_settings.method, str) or folder.finished["key"] == job.key:
        message = f"{folder.path} was already folded by {maker}; overwrite=True folds it again"
        warnings.warn(message, InputWarning, stacklevel=3)
        return stored_prediction(folder.read())

    message = (
        f"{folder.path} holds a result of {maker}, which did not record whether its method was this one. "
        "It is kept, and the new result is not written; overwrite=True replaces it"
    )
    warnings.warn(message, InputWarning, stacklevel=3)
    return job.settled(supply).run(workers)


def _structure(argument: str, structure: Any) -> Source:
    if isinstance(structure, Prediction):
        structure = structure.models[0]
    if isinstance(structure, Model):
        return InputFile(f"model {structure.rank}", format_pdb(finished(structure)).encode())
    return structure_input(argument, structure)


def _several(value: Any) -> list[Any]:
    """One input or many. A structure can be iterated too, but is one."""
    if value is None:
        return []
    if is_path(value) or is_structure(value) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def _path(argument: str, value: Any) -> PathName:
    if not is_path(value):
        raise wrong_type(argument, value, "a path")
    return value


def _optional_path(argument: str, value: Any) -> PathName | None:
    return None if value is None else _path(argument, value)
