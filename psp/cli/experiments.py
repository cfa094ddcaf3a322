"""psp methods, psp benchmark and psp reproduce."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from psp._support.errors import InputError
from psp.cli import options
from psp.cli.terminal import exit_if_failed, print_columns, print_table, printable, progress_bar

if TYPE_CHECKING:
    from psp.experiments.pipeline import Pipeline
    from psp.experiments.planning import Resources

_USUAL_PREFIXED = (
    "ums-shade ums-jade ums-code ums-sade ies-de-rand-1 ies-jde ies-shade ies-deie esm-de-best-1 esm-deie "
    "esm-ebl-shade rank-jde"
)


def methods() -> None:
    """List the search methods and their options."""
    from psp.evolve.options import options_of
    from psp.evolve.registry import ALIASES, METHODS, PREFIXES, plugins
    from psp.search.plan import PROTEIN_METHODS

    for title, entries in (("For proteins and functions", METHODS | plugins()), ("For proteins only", PROTEIN_METHODS)):
        print_columns(
            [
                [title, "", "options"],
                *([f"  {name}", entry.summary, " ".join(options_of(entry.factory))] for name, entry in entries.items()),
            ]
        )
        print()
    print_columns(
        [
            ["Prefixes", "", "options"],
            *(
                [f"  {name}-", prefix.summary, " ".join([*options_of(prefix.apply)][1:])]
                for name, prefix in PREFIXES.items()
            ),
        ]
    )
    print(f"  as in {_USUAL_PREFIXED}\n")
    print_columns([["Other names", ""], *([f"  {name}", meaning] for name, meaning in ALIASES.items())])
    print("\nOptions follow a colon, as in glcde:phases=global,cr=0.5")


def benchmark(
    suite: Annotated[
        Literal["classical", "cec2013", "cec2014", "cec2017"],
        Argument(metavar="SUITE", help="classical, cec2013, cec2014 or cec2017."),
    ],
    method: Annotated[
        list[str], Option(metavar="NAME", help="May be repeated. The others are tested against the first.")
    ],
    more_methods: Annotated[list[str] | None, Argument(metavar="[NAME...]", help="Further methods.")] = None,
    dimension: Annotated[int, Option(metavar="D", help="For the CEC suites 10, 30, 50 or 100.")] = 30,
    functions: Annotated[str | None, Option(metavar="LIST", help="Such as 1,3-10.  [default: all]")] = None,
    runs: Annotated[int, Option(metavar="N", help="Of each method on each function.")] = 10,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="Per run.  [default: 10,000 D; classical: 100,000]")
    ] = None,
    seed: options.Seed = 0,
    output: options.OptionalOutput = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare search methods on benchmark functions."""
    from psp._support.storage import fingerprint
    from psp.experiments.pipeline import Column, Comparison, Pipeline
    from psp.experiments.planning import Resources

    names, title = list(dict.fromkeys(method + (more_methods or []))), f"{suite} at D = {dimension}"
    evaluations = 100_000 if evaluations is None and suite == "classical" else evaluations
    columns, numbers = [Column(name, name) for name in names], _function_numbers(functions)
    table = Comparison(
        title,
        columns,
        names[0],
        evaluations=evaluations,
        runs=runs,
        seeds=[seed],
        suite=suite,
        functions=numbers,
        dimension=dimension,
    )
    _run(
        Pipeline(title, [table]),
        Resources(),
        output or options.DEFAULT_OUTPUT / f"{suite}-{fingerprint(table)[:8]}",
        overwrite,
        workers,
        scheduler,
    )


def reproduce(
    pipeline: Annotated[Path, Argument(metavar="PIPELINE", help="A TOML file, such as pipelines/table10.toml.")],
    quick: Annotated[bool, Option("--quick", help="A marked, reduced version that takes a few minutes.")] = False,
    runs: Annotated[int | None, Option(metavar="N", help="Instead of the pipeline's number of runs.")] = None,
    natives: Annotated[
        list[Path] | None, Option(metavar="DIR", help="A folder of ID.pdb or ID.cif, tried before RCSB.")
    ] = None,
    alignments: Annotated[
        list[Path] | None, Option(metavar="DIR", help="A folder of ID.a3m, for tables that need them.")
    ] = None,
    rosetta_db: Annotated[
        Path | None, Option(metavar="DIR", envvar="ROSETTA3_DB", help="For methods that ask for Rosetta's tables.")
    ] = None,
    output: options.OptionalOutput = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    offline: options.Offline = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Run an experiment, and print its figures beside the published ones."""
    from psp.experiments.pipeline_file import read_pipeline
    from psp.experiments.planning import Resources

    for folder in (natives or []) + (alignments or []):
        if not folder.is_dir():
            raise InputError("there is no such folder. Check the path.", folder)
    experiment = read_pipeline(pipeline)
    experiment = experiment if runs is None else experiment.with_runs(runs)
    resources = Resources(tuple(natives or ()), tuple(alignments or ()), rosetta_db, offline)
    _run(
        experiment.quick() if quick else experiment,
        resources,
        output or options.DEFAULT_OUTPUT / (pipeline.stem + "-quick" * quick),
        overwrite,
        workers,
        scheduler,
    )


def _function_numbers(text: str | None) -> list[int]:
    numbers: list[int] = []
    for part in text.split(",") if text else []:
        ends = [end.strip().lstrip("Ff") for end in part.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and len(end) < 4 for end in ends) or int(ends[0]) > int(ends[-1]):
            raise InputError(f"cannot read the functions {text!r}. Write them as 1,3-10.")
        numbers += range(int(ends[0]), int(ends[-1]) + 1)
    return list(dict.fromkeys(numbers))


def _run(
    pipeline: "Pipeline",
    resources: "Resources",
    folder: Path,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    from psp._support.checks import worker_count
    from psp.experiments.experiment import run_pipeline

    with progress_bar(printable(pipeline.title)) as update:
        findings = run_pipeline(
            pipeline,
            resources,
            folder,
            overwrite,
            worker_count(workers),
            scheduler,
            lambda done, jobs: update(done / jobs),
        )
    if pipeline.note:
        print(printable(pipeline.note), end="\n\n")
    for table in findings.tables:
        print_table(table)
    print(printable(f"Runs, tables (CSV, Markdown, LaTeX) and figures: {folder}"))
    exit_if_failed(findings.failures)
