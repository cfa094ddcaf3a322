"""psp fold. Like every command, it imports the library only when it runs, so that --help is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from psp.cli import options
from psp.cli.terminal import exit_if_failed, print_columns, printable, progress_bar, say
from psp.errors import InputError

if TYPE_CHECKING:
    from psp.formats.fasta import Record
    from psp.jobs.fold import FoldJob
    from psp.report.summary import Json

_MOST_PRINTED_SUSPECTS = 10


def fold(
    fasta: options.Fasta,
    output: options.Output = options.DEFAULT_OUTPUT,
    msa: options.Msa = None,
    msa_server: options.MsaServer = False,
    msa_db: options.MsaDb = None,
    restraints: options.Restraints = None,
    first_residue: options.FirstResidue = 1,
    crosslinker: options.Crosslinker = None,
    read_as: options.ReadAs = None,
    disulfides: options.Disulfides = None,
    template: options.Template = None,
    pae: options.Pae = None,
    library: options.Library = None,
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
        Literal["windows", "printed", "torsions"],
        Option(help="Exchange windows as F and CR say, or as GLCEA's paper prints it, or add up torsions."),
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
    own_numbering: Annotated[
        bool, Option("--own-numbering", help="Number the residues of all output from --first-residue, not from 1.")
    ] = False,
    native: Annotated[
        str | None, Option(metavar="FILE|ID", help="Compare the finished models with this structure.")
    ] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    offline: options.Offline = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Predict the structure of each sequence in a FASTA file."""
    from psp.formats.text import read_input

    target_file = read_input(fasta)

    from psp._support.checks import worker_count
    from psp.assess.natives import load_native
    from psp.evidence.inputs import Inputs, load_target
    from psp.evidence.settings import EvidenceSettings
    from psp.evidence.target_file import read_target_file
    from psp.folding.settings import OutputSettings
    from psp.formats.rosetta_database import load_tables
    from psp.jobs.fold import FoldJob
    from psp.jobs.input_files import input_files
    from psp.library.folder import open_library
    from psp.search.plan import plan_search, warn_of_idle_options
    from psp.search.settings import SearchSettings

    inputs = Inputs(
        msa=msa,
        msa_server=msa_server,
        msa_db=msa_db,
        restraints=tuple(restraints or ()),
        first_residue=first_residue,
        crosslinker=crosslinker,
        read_as=tuple(read_as or ()),
        disulfides=disulfides or (),
        templates=tuple(template or ()),
        paes=tuple(pae or ()),
        fragments=tuple(fragments or ()),
        ss=ss,
    )
    records, inputs = read_target_file(target_file, inputs)
    evidence_settings = EvidenceSettings(
        exclude_homologs=exclude_homologs,
        max_identity=max_identity,
        templates=not no_templates,
        predictor=predictor,
        library=open_library(library),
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
    tables = load_tables(rosetta_db, rosetta_flags)
    if native and len(records) > 1:
        raise InputError(
            "--native describes one sequence, and the FASTA holds several. Use `psp evaluate` on each result."
        )
    inputs.check_for_records(len(records), offline)
    reference = load_native(native, offline=offline) if native else None

    def make_job(record: "Record") -> FoldJob:
        return FoldJob(
            target=load_target(record, inputs, offline),
            evidence_settings=evidence_settings,
            search_settings=search_settings,
            output_settings=output_settings,
            tables=tables,
            native=reference,
            offline=offline,
        )

    read = input_files(inputs, fasta, native)
    if len(records) > 1 or scheduler:
        _fold_many(
            records, make_job, output=output, overwrite=overwrite, inputs=read, workers=workers, scheduler=scheduler
        )
    else:
        _fold_one(make_job(records[0]), output / records[0].name, overwrite=overwrite, inputs=read, workers=workers)


def _fold_one(job: "FoldJob", path: Path, *, overwrite: bool, inputs: list[Path], workers: int) -> None:
    from psp.evidence.fallback import Supply
    from psp.jobs.folder import ResultFolder, other_maker

    folder = ResultFolder(path, job, overwrite, inputs, Supply())
    if summary := folder.finished:
        maker = other_maker(summary)
        by_whom = f" by {maker}," if maker else ""
        say(f"This was already folded{by_whom} with the same inputs and settings; --overwrite folds it again")
    else:
        with progress_bar(f"Folding {path.name}") as update:
            summary = folder.fold(workers, progress=update).summary
    _print_summary(summary)
    report = path / "report.html"
    print(printable(f"Models and report: {report}" if report.is_file() else f"Models: {path}"))


def _print_summary(summary: "Json") -> None:
    from psp.report.summary import evidence_rows, model_rows

    print(f"{summary['id']}: {len(summary['sequence'])} residues, {summary['timings']['total']:.0f} s\n")
    evidence = []
    for source, description, satisfied in evidence_rows(summary):
        evidence.append([source, f"{description}; {satisfied} satisfied" if satisfied else description])
    print_columns(evidence)
    print()

    headings, models = model_rows(summary)
    print_columns([headings, *models])
    if len(models) < summary["settings"]["models"]:
        say(f"warning: the search left only {len(models)} models. More --runs would give more")
    _print_suspects(summary)

    confidence = summary["confidence"]
    print(printable(f"\n{confidence['verdict'].capitalize()}. {confidence['advice']}"))
    if agreement := confidence.get("agreement"):
        print(f"{agreement}.")
    print(summary["atoms"])


def _print_suspects(summary: "Json") -> None:
    from psp.report.summary import suspect_rows

    rows = suspect_rows(summary)
    if rows:
        print("\nProbably false:")
        print_columns(rows[:_MOST_PRINTED_SUSPECTS])
    if len(rows) > _MOST_PRINTED_SUSPECTS:
        print(f"and {len(rows) - _MOST_PRINTED_SUSPECTS:,} more, in restraints.csv")


def _fold_many(
    records: "list[Record]",
    make_job: "Callable[[Record], FoldJob]",
    *,
    output: Path,
    overwrite: bool,
    inputs: list[Path],
    workers: int,
    scheduler: str | None,
) -> None:
    from psp.jobs.batch import fold_records, write_index
    from psp.jobs.executor import Failure
    from psp.report.disulfides import describe_disulfides

    failures = {}
    disulfides = {}
    with progress_bar(f"Folding {len(records)} records") as update:
        results = fold_records(
            records, make_job, output=output, overwrite=overwrite, inputs=inputs, workers=workers, scheduler=scheduler
        )
        for done, (name, result) in enumerate(results, start=1):
            if isinstance(result, Failure):
                failures[name] = result
            elif bonds := result.get("disulfides"):
                disulfides[name] = describe_disulfides(bonds, len(result["models"]))
            update(done / len(records))

    table = [["id", "length", "verdict", "est. TM", "est. lDDT", "evidence"]]
    for row in write_index(output, records, failures):
        table.append([row.id, row.length, row.verdict, row.estimated_tm_score, row.mean_estimated_lddt, row.evidence])
    print_columns(table)
    if disulfides:
        print("\nDisulfide bonds:")
        print_columns([[record.name, disulfides[record.name]] for record in records if record.name in disulfides])
    print(printable(f"\nModels and reports: {output / 'index.html'}"))
    exit_if_failed(failures)
