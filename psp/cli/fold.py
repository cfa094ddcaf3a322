"""psp fold. Like every command, it imports the library only when it runs, so that --help is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from psp._support.errors import InputError
from psp.cli import options
from psp.cli.terminal import exit_if_failed, print_columns, printable, progress_bar, say

if TYPE_CHECKING:
    from psp.formats.fasta import Record
    from psp.jobs.fold import FoldJob


def fold(
    fasta: options.Fasta,
    output: options.Output = options.DEFAULT_OUTPUT,
    msa: options.Msa = None,
    msa_server: options.MsaServer = False,
    msa_db: options.MsaDb = None,
    restraints: options.Restraints = None,
    first_residue: options.FirstResidue = 1,
    template: options.Template = None,
    no_templates: options.NoTemplates = False,
    fragments: Annotated[
        list[str] | None, Option(metavar="FILE", help="Rosetta fragments; give it once for each size.")
    ] = None,
    ss: options.Ss = None,
    exclude_homologs: options.ExcludeHomologs = False,
    max_identity: options.MaxIdentity = None,
    predictor: options.Predictor = "auto",
    method: Annotated[str, Option(metavar="NAME", help="The search method; see `psp methods`.")] = "hybrid",
    polish: Annotated[bool, Option("--polish", help="Minimise every trial of one of the papers' methods.")] = False,
    combine: Annotated[
        Literal["windows", "torsions"], Option(help="Mutate by exchanging windows, or by arithmetic on torsions.")
    ] = "windows",
    energy: Annotated[Literal["builtin", "pyrosetta"], Option(help="What computes score3.")] = "builtin",
    rosetta_db: options.RosettaDb = None,
    rosetta_flags: options.RosettaFlags = False,
    evaluations: Annotated[int | None, Option(metavar="N", help="Energy calls per run.  [default: by method]")] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Independent runs.  [default: by method]")] = None,
    time: Annotated[float | None, Option(metavar="SECONDS", help="Search each record for this long.")] = None,
    models: Annotated[int, Option(metavar="N", help="Models to write.")] = 5,
    relax: Annotated[bool, Option("--relax", help="Relax the models with OpenMM (atoms extra).")] = False,
    decoys: Annotated[
        bool, Option("--decoys", help="Also write all decoys, as a silent file and a trajectory.")
    ] = False,
    native: Annotated[
        str | None, Option(metavar="FILE|PDBID", help="Compare the finished models with this structure.")
    ] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    offline: options.Offline = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Predict the structure of each sequence in a FASTA file."""
    from psp.formats.fasta import read_fasta
    from psp.formats.text import read_input

    records = read_fasta(read_input(fasta))

    from psp._support.checks import worker_count
    from psp.assess.evaluation import load_native
    from psp.evidence.inputs import InputPaths, load_target
    from psp.evidence.settings import EvidenceSettings
    from psp.folding.settings import OutputSettings
    from psp.formats.rosetta_database import load_tables
    from psp.jobs.fold import FoldJob
    from psp.search.plan import plan_search
    from psp.search.settings import SearchSettings

    paths = InputPaths(
        msa,
        msa_server,
        msa_db,
        tuple(restraints or ()),
        first_residue,
        tuple(template or ()),
        tuple(fragments or ()),
        ss,
    )
    gathering = EvidenceSettings(exclude_homologs, max_identity, not no_templates, predictor)
    searching = plan_search(SearchSettings(method, polish, combine, energy, evaluations, runs, time, seed)).settings
    writing, tables = OutputSettings(models, relax, decoys), load_tables(rosetta_db, rosetta_flags)
    if len(records) > 1:
        paths.check_for_batch()
        if native:
            raise InputError(
                "--native describes one sequence, and the FASTA holds several. Use `psp evaluate` on each result."
            )
    reference = load_native(native, offline=offline) if native else None

    def make_job(record: "Record") -> FoldJob:
        return FoldJob(load_target(record, paths, offline), gathering, searching, writing, tables, reference, offline)

    if len(records) > 1 or scheduler:
        _fold_many(records, make_job, output, overwrite, worker_count(workers), scheduler)
    else:
        _fold_one(make_job(records[0]), output / records[0].name, overwrite, worker_count(workers))


def _fold_one(job: "FoldJob", path: Path, overwrite: bool, workers: int) -> None:
    from psp.jobs.folder import ResultFolder
    from psp.report.summary import evidence_rows, model_rows

    folder = ResultFolder(path, job.key, overwrite)
    if summary := folder.finished:
        say("This was already folded with the same inputs and settings; --overwrite folds it again")
    else:
        folder.open()
        with progress_bar(f"Folding {path.name}") as update:
            prediction = job.run(workers, update, folder.checkpoints)
        folder.write(prediction.files)
        summary = prediction.summary
    headings, rows = model_rows(summary)
    print(f"{summary['id']}: {len(summary['sequence'])} residues, {summary['timings']['total']:.0f} s\n")
    print_columns(
        [
            [source, f"{what}; {satisfied} satisfied" if satisfied else what]
            for source, what, satisfied in evidence_rows(summary)
        ]
    )
    print()
    print_columns([headings, *rows])
    if len(rows) < job.output.models:
        say(f"warning: the search left only {len(rows)} distinct models. More --runs would give more")
    print(f"\n{summary['confidence']['verdict'].capitalize()}. {summary['confidence']['advice']}\n{summary['atoms']}")
    print(printable(f"Models and report: {path / 'report.html'}"))


def _fold_many(
    records: "list[Record]",
    make_job: "Callable[[Record], FoldJob]",
    output: Path,
    overwrite: bool,
    workers: int,
    scheduler: str | None,
) -> None:
    from psp.jobs.batch import fold_records, write_index
    from psp.jobs.executor import Failure

    failures = {}
    with progress_bar(f"Folding {len(records)} records") as update:
        for done, (name, result) in enumerate(
            fold_records(records, make_job, output, overwrite, workers, scheduler), start=1
        ):
            if isinstance(result, Failure):
                failures[name] = result
            update(done / len(records))
    rows = write_index(output, records, failures)
    print_columns(
        [["id", "length", "verdict", "est. TM", "est. lDDT", "evidence"], *([row[0], *row[2:-1]] for row in rows)]
    )
    print(printable(f"\nModels and reports: {output / 'index.html'}"))
    exit_if_failed(failures)
