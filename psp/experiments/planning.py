"""From a pipeline's tables to jobs."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from psp._support.checks import check_count
from psp._support.errors import InputError, InputWarning
from psp._support.storage import fingerprint
from psp.assess.evaluation import Native, is_pdb_id, load_native
from psp.continuous.suites import SUITES, Problem
from psp.evidence.inputs import ALIGNMENT_NAMES, InputPaths, find_in_folder, load_target
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import InputRecord, Target
from psp.evolve.registry import create_method
from psp.experiments.jobs import FunctionJob, ProteinJob
from psp.experiments.pipeline import QUICK_TARGETS, Comparison
from psp.formats.fasta import Record, read_fasta
from psp.formats.rosetta_database import load_tables
from psp.formats.text import read_input
from psp.jobs.executor import Failure
from psp.restraints.model import RestraintSource
from psp.search.plan import plan_search
from psp.search.settings import SearchSettings
from psp.templates.maps import template_maps
from psp.templates.model import own_template

_NATIVE_NAMES = ("{}.pdb", "{}.cif", "{}/native.pdb", "{}/native.cif")
_DEFAULT_RUNS = 10


class Task(NamedTuple):
    table: str
    method: str
    item: str  # a target's id or a function's number
    job: FunctionJob | ProteinJob | Failure


@dataclass(frozen=True)
class Resources:
    """What the user supplies beside the pipeline."""

    natives: tuple[Path, ...] = ()
    alignments: tuple[Path, ...] = ()
    rosetta_db: Path | None = None
    offline: bool = False


def function_numbers(table: Comparison) -> list[int]:
    return table.functions or list(SUITES.get(table.suite or "", [1]))


def function_tasks(table: Comparison, is_quick: bool) -> Iterator[Task]:
    assert table.suite is not None
    check_count("evaluations", table.evaluations, 10**12)
    check_count("runs", table.runs, 10_000)
    numbers, evaluations = function_numbers(table), table.evaluations or 10_000 * table.dimension
    for column in table.runnable:
        create_method(str(column.method))
    for seed in table.seeds:
        check_count("seed", seed, 2**63, least=0)
        # Run by run, so that an interrupted experiment has covered everything evenly.
        for run in range(table.runs or _DEFAULT_RUNS):
            for number in numbers[:: -(-len(numbers) // 6)] if is_quick else numbers:
                problem = Problem(table.suite, number, table.dimension)
                for column in table.runnable:
                    yield Task(
                        table.title,
                        column.name,
                        f"F{number}",
                        FunctionJob(problem, str(column.method), evaluations, seed, run),
                    )


def target_records(table: Comparison) -> list[Record]:
    assert table.targets is not None
    records = {record.name: record for record in read_fasta(read_input(table.targets))}
    for name in set(table.only) - set(records):
        raise InputError(f"there is no target {name}. Correct `only` in the pipeline.", table.targets)
    return [records[name] for name in table.only or records]


def protein_tasks(table: Comparison, resources: Resources, is_quick: bool) -> Iterator[Task]:
    records = target_records(table)
    tables = {False: load_tables(None), True: load_tables(resources.rosetta_db) if resources.rosetta_db else None}
    for record in sorted(records, key=lambda record: len(record.sequence))[:QUICK_TARGETS] if is_quick else records:
        try:
            native = _find_native(record, table, resources)
            target: Target | Failure = _load(record, table, resources, native)
        except InputError as error:
            native, target = None, Failure(str(error), is_bad_input=True)
        for column in table.runnable:
            templates = table.templates if column.templates is None else column.templates
            gathering = EvidenceSettings(
                table.exclude_homologs, table.max_identity, templates, column.predictor or table.predictor
            )
            for seed in table.seeds:
                searching = SearchSettings(
                    str(column.method), column.polish, evaluations=table.evaluations, runs=table.runs, seed=seed
                )
                searching = replace(searching, time=table.time and table.time * plan_search(searching).runs)
                plan_search(searching)
                if (chosen := tables[column.rosetta_tables]) is None:
                    job: ProteinJob | Failure = Failure(
                        f"{column.name} needs Rosetta's tables. Give --rosetta-db.", is_bad_input=True
                    )
                else:
                    job = (
                        target
                        if isinstance(target, Failure)
                        else ProteinJob(target, gathering, searching, chosen, native, resources.offline)
                    )
                yield Task(table.title, column.name, record.name, job)


def _find_native(record: Record, table: Comparison, resources: Resources) -> Native | None:
    folders = [*resources.natives, *filter(None, [table.natives])]
    if path := next(filter(None, (find_in_folder(folder, record.name, _NATIVE_NAMES) for folder in folders)), None):
        native = load_native(path)
        native.matching(record.sequence)
        return native
    try:
        if not is_pdb_id(record.name):
            raise InputError("its id is no PDB id. Give --natives.")
        return load_native(record.name, offline=resources.offline).cut_to(record.sequence)
    except InputError as error:
        warnings.warn(f"{record.name} is folded but not scored: {error}", InputWarning, stacklevel=2)
        return None


def _load(record: Record, table: Comparison, resources: Resources, native: Native | None) -> Target:
    if table.evidence == "native":
        return _with_native_restraints(record, native)
    paths = InputPaths(restraints=(table.restraints / f"{record.name}.npz",) if table.restraints else ())
    if table.evidence == "alignment":
        found = (find_in_folder(folder, record.name, ALIGNMENT_NAMES) for folder in resources.alignments)
        if (path := next(filter(None, found), None)) is None:
            raise InputError(
                f"this table needs an alignment for {record.name}. Give --alignments, a folder with {record.name}.a3m."
            )
        paths = replace(paths, msa=path)
    return load_target(record, paths, resources.offline)


def _with_native_restraints(record: Record, native: Native | None) -> Target:
    """Not a prediction: it shows what search and geometry can reach when the restraints are right."""
    template = own_template("the native", record.sequence, native.chains) if native else None
    if template is None:
        raise InputError(f"this table needs the native of {record.name}, with its backbone. Give --natives.")
    source = RestraintSource(
        "the native",
        "file",
        "distances and orientations of the native",
        template_maps(len(record.sequence), [template]),
    )
    return Target(
        record, restraints=(source,), inputs=(InputRecord("native restraints", "", fingerprint(template.atoms)),)
    )
