"""Time whole `psp fold` commands of this checkout and of the release, in turn: `python -m pipelines.against_release`.

It needs a quiet machine. Each finished row goes into results/speed.csv and docs/results/speed.md, and is not measured
again until psp's source changes.
"""

import argparse
import hashlib
import platform
import re
import statistics
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from pipelines.installations import CORES, ROOT, Installation, Usage, keep_to_cores
from pipelines.stored_rows import store_rows, stored_rows
from psp._support.storage import write_atomically
from psp.formats.fasta import read_fasta
from psp.formats.table import Table
from psp.formats.text import read_input
from psp.library.chains import shipped_library

RELEASE = "511ea83"
_RESULTS = Path("results/speed.csv")
_PAGE = Path("docs/results/speed.md")
_SMALL = (50, 120)  # the fewest and the most residues of a batch's proteins
_SHORT_COMMAND = 30  # seconds; a longer one is timed once, as it varies little


class Row(NamedTuple):
    """A command to time."""

    title: str
    kind: Literal["bare", "aligned", "batch", "first"]
    size: int  # residues, or a batch's proteins
    goal: float | None = None  # the largest share of the release's time; without one, the release is not timed


ROWS = {
    "bare-100": Row("100 residues, bare FASTA", "bare", 100, goal=0.65),
    "bare-240": Row("240 residues, bare FASTA", "bare", 240, goal=0.5),
    "aligned-100": Row("100 residues, alignment", "aligned", 100, goal=0.4),
    "aligned-240": Row("240 residues, alignment", "aligned", 240, goal=0.3),
    "bare-1000": Row("1,000 residues, bare FASTA", "bare", 1000, goal=0.5),
    "batch-20": Row("a batch of 20 small proteins", "batch", 20, goal=0.5),
    "first-run": Row("the first run, compilation included", "first", 100, goal=0.7),
    "bare-300": Row("300 residues, bare FASTA", "bare", 300),
    "batch-200": Row("a batch of 200 small proteins", "batch", 200),
}
_GROWTH = ("bare-100", "bare-300", "bare-1000", "batch-20", "batch-200")


class Command(NamedTuple):
    """The arguments of `psp fold` for a row."""

    arguments: list[str | Path]
    description: str


class Result(NamedTuple):
    """A line of results/speed.csv: the medians for one row and one psp."""

    row: str
    psp: str  # "release" or "present"
    seconds: str
    cpu_seconds: str
    megabytes: str
    repeats: str
    input: str
    processor: str
    source: str  # a digest of the present psp's files


Results = dict[tuple[str, str], Result]  # by row and psp


def main() -> None:
    options = _options()
    keep_to_cores()
    source = _source_digest()
    results = {(line["row"], line["psp"]): Result(**line) for line in stored_rows(options.output / _RESULTS)}
    done = {result.row for result in results.values() if result.source == source and not options.again}
    pending = [name for name in options.rows if name not in done]

    with tempfile.TemporaryDirectory() as folder:
        bench = _Bench(Path(folder), options.alignments, options.reuse_packages)
        for name in pending:
            command = bench.command(ROWS[name])
            for psp, usages in bench.measure(ROWS[name], command, options.repeats).items():
                medians = [f"{statistics.median(values):.2f}" for values in zip(*usages, strict=True)]
                result = Result._make(
                    [name, psp, *medians, str(len(usages)), command.description, _processor(), source]
                )
                results[name, psp] = result
                print(
                    f"{name}, {psp}: {result.seconds} s ({result.cpu_seconds} of CPU), {result.megabytes} MB",
                    flush=True,
                )
            store_rows(options.output / _RESULTS, [result._asdict() for result in results.values()])
            write_atomically(options.output / _PAGE, page(results))
    print(page(results))


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m pipelines.against_release", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), metavar="ROW", help=", ".join(ROWS))
    parser.add_argument(
        "--alignments", type=Path, help="holds, at any depth, folders with target.fasta and msa.a3m[.gz]"
    )
    parser.add_argument("--reuse-packages", action="store_true", help="use this Python's packages, and download none")
    parser.add_argument("--repeats", type=int, default=3, help=f"of each command under {_SHORT_COMMAND} s (default: 3)")
    parser.add_argument("--again", action="store_true", help="measure finished rows too")
    parser.add_argument("--output", type=Path, default=ROOT, help="the folder that gets results/ and docs/")
    options = parser.parse_args()

    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if any(ROWS[name].kind == "aligned" for name in options.rows) and not _alignments(options.alignments):
        parser.error("the rows with an alignment need --alignments, with a folder that holds some")
    return options


class _Bench:
    """Both installations, made on first need, and the rows' inputs."""

    def __init__(self, folder: Path, alignments: Path | None, reuse_packages: bool):
        self._folder = folder
        self._alignments = alignments
        self._installations = {psp: Installation(folder / psp, reuse_packages) for psp in ("release", "present")}
        self._warm: set[tuple[str, bool]] = (
            set()
        )  # each psp that has compiled its kernels, with an alignment or without

    def command(self, row: Row) -> Command:
        if row.kind == "aligned":
            return _aligned_command(_alignments(self._alignments), row.size)
        return _library_command(row, self._folder / f"{row.kind}-{row.size}.fasta")

    def measure(self, row: Row, command: Command, repeats: int) -> dict[str, list[Usage]]:
        """The two take turns, so that a change in the machine's pace falls on both."""
        usages: dict[str, list[Usage]] = {psp: [] for psp in self._installations if psp == "present" or row.goal}
        for _ in range(repeats):
            for psp, earlier in usages.items():
                if not earlier or earlier[0].seconds < _SHORT_COMMAND:
                    earlier.append(self._prepared(psp, row).fold(command.arguments))
        return usages

    def _prepared(self, psp: str, row: Row) -> Installation:
        installation = self._installations[psp]
        if not installation.source.exists():
            if psp == "release":
                installation.install_commit(RELEASE, extras="[atoms]")
            else:
                installation.install_checkout()

        is_aligned = row.kind == "aligned"
        if row.kind == "first":
            installation.empty_caches()
            self._warm.discard((psp, True))
        elif (psp, is_aligned) not in self._warm:
            installation.fold(self.command(ROWS["aligned-100" if is_aligned else "bare-100"]).arguments)
        self._warm.add((psp, is_aligned))
        return installation


def _alignments(folder: Path | None) -> list[Path]:
    found = [] if folder is None else sorted(folder.resolve().rglob("msa.a3m*"))
    return [path for path in found if path.with_name("target.fasta").is_file()]


def _aligned_command(alignments: list[Path], length: int) -> Command:
    """For the target that is nearest in length."""
    lengths = {path: len(read_fasta(read_input(path.with_name("target.fasta")))[0].sequence) for path in alignments}
    nearest = min(alignments, key=lambda path: abs(lengths[path] - length))
    description = f"{nearest.parent.name}, {lengths[nearest]} residues"
    return Command([nearest.with_name("target.fasta"), "--msa", nearest], description)


def _library_command(row: Row, fasta: Path) -> Command:
    """For the library's chain that is nearest in length, or for a batch of its small ones, drawn at random."""
    library = shipped_library()
    if row.kind == "batch":
        fewest, most = _SMALL
        small = np.flatnonzero((library.lengths >= fewest) & (library.lengths <= most))
        chains = np.random.default_rng(0).permutation(small)[: row.size].tolist()
        description = f"{library.lengths[chains].mean():.0f} residues on average"
    else:
        chains = [int(np.abs(library.lengths - row.size).argmin())]
        description = f"{library.names[chains[0]]}, {library.lengths[chains[0]]:,} residues"
    fasta.write_text("".join(f">chain_{chain}\n{library.sequence(chain)}\n" for chain in chains))
    return Command([fasta], description)


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted((ROOT / "psp").rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return model[1] if model else platform.machine()


def page(results: Results) -> str:
    """docs/results/speed.md."""
    processors = " and ".join(sorted({result.processor for result in results.values()}))
    is_repeated = any(result.repeats != "1" for result in results.values())
    repeated = f"A command under {_SHORT_COMMAND} s is repeated, and its median given."
    timing = repeated if is_repeated else "Each command is timed once."
    introduction = (
        "# Speed\n\n"
        "`python -m pipelines.against_release --alignments FOLDER` writes this page and `results/speed.csv`. It times "
        f"whole `psp fold` commands by the clock, on {CORES} cores ({processors}), with whole atoms and the report, "
        f"and with no prediction cached. {timing} "
        "Memory is the peak of the largest process, and a batch has one process for each core.\n\n"
        "Bare sequences are chains of the shipped library, so each finds itself as a template. "
        "The predictor is the small network, or trRosetta with an alignment, since the release has no trunk.\n"
    )
    return "\n".join([introduction, _comparison(results).markdown(), _growth(results).markdown()])


def _measured(names: Iterable[str], results: Results, psp: str) -> list[str]:
    return [name for name in names if (name, psp) in results]


def _comparison(results: Results) -> Table:
    rows = []
    for name in _measured(ROWS, results, "release"):
        release = results[name, "release"]
        present = results[name, "present"]
        share = float(present.seconds) / float(release.seconds)
        times = [f"{float(result.seconds):.1f}" for result in (release, present)]
        memories = [_gigabytes(result) for result in (release, present)]
        rows.append([ROWS[name].title, present.input, *times, f"{share:.2f}", str(ROWS[name].goal), *memories])

    columns = ["psp fold", "input", "release (s)", "present (s)", "share", "goal", "release (GB)", "present (GB)"]
    return Table(f"Against the release, commit {RELEASE}", columns, rows)


def _growth(results: Results) -> Table:
    rows = []
    for name in _measured(_GROWTH, results, "present"):
        row = ROWS[name]
        result = results[name, "present"]
        seconds = float(result.seconds)
        proteins = row.size if row.kind == "batch" else 1
        rows.append([row.title, result.input, f"{seconds:.1f}", f"{seconds / proteins:.1f}", _gigabytes(result)])
    return Table("By length and by number", ["psp fold", "input", "time (s)", "per protein (s)", "memory (GB)"], rows)


def _gigabytes(result: Result) -> str:
    return f"{float(result.megabytes) / 1000:.2f}"


if __name__ == "__main__":
    main()
