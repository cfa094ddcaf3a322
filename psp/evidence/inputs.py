"""Read a user's inputs into a target."""

from dataclasses import dataclass
from pathlib import Path

from psp._support.checks import check_count
from psp._support.storage import fingerprint
from psp.errors import InputError
from psp.evidence.msa_database import database_alignment
from psp.evidence.msa_server import announce_fair_use, server_alignment
from psp.evidence.target import InputRecord, Target
from psp.formats.fasta import Record
from psp.formats.fragments import read_fragments
from psp.formats.msa import read_alignment
from psp.formats.restraints.registry import read_restraints
from psp.formats.secondary import read_secondary
from psp.formats.structures import read_models
from psp.formats.text import InputFile, PathName, read_input
from psp.protein.local_structure import Fragments
from psp.restraints.model import PairMaps, RestraintSource
from psp.restraints.validation import validated_maps
from psp.templates.model import Template, own_template

ALIGNMENT_NAMES = ("{}.a3m", "{}.sto", "{}.aln", "{}.afa", "{}/msa.a3m")  # in a folder, by the record's id
_LARGEST_RESIDUE_NUMBER = 10**9

Source = PathName | InputFile  # a file, or an object that was written out as one


@dataclass(frozen=True)
class Inputs:
    """The evidence that a user names, not yet read."""

    msa: Source | None = None  # a file, or a folder with one for each record
    msa_server: bool = False
    msa_db: PathName | None = None
    restraints: tuple[Source | PairMaps, ...] = ()
    first_residue: int = 1
    templates: tuple[Source, ...] = ()
    fragments: tuple[PathName, ...] = ()
    ss: PathName | None = None

    def __post_init__(self) -> None:
        check_first_residue(self.first_residue)
        alignment_sources = [self.msa is not None, bool(self.msa_server), self.msa_db is not None]
        if alignment_sources.count(True) > 1:
            raise InputError("--msa, --msa-server and --msa-db each give the alignment. Choose one.")

    def check_for_records(self, count: int, offline: bool) -> None:
        """For a batch, refuse what can only describe one sequence, and state the alignment server's terms."""
        if count == 1:
            return
        given = {
            "--restraints": self.restraints,
            "--fragments": self.fragments,
            "--ss": self.ss,
            "--msa FILE": self.msa is not None and _as_folder(self.msa) is None,
        }
        for option, value in given.items():
            if value:
                raise InputError(
                    f"{option} describes one sequence, and the FASTA holds several. "
                    "Fold them one by one; --msa also takes a folder of ID.a3m files."
                )
        if self.msa_server and not offline:
            announce_fair_use(count)


def check_first_residue(number: int) -> None:
    check_count("first-residue", number, most=_LARGEST_RESIDUE_NUMBER, least=-_LARGEST_RESIDUE_NUMBER)


def find_in_folder(folder: PathName, name: str, patterns: tuple[str, ...]) -> Path | None:
    """The first file, plain or gzipped, that one of the patterns gives for this name."""
    for pattern in patterns:
        for suffix in ("", ".gz"):
            path = Path(folder) / (pattern.format(name) + suffix)
            if path.is_file():
                return path
    return None


def open_source(source: Source) -> InputFile:
    return source if isinstance(source, InputFile) else read_input(source)


def load_target(record: Record, inputs: Inputs, offline: bool = False) -> Target:
    """Read and check every input against the record's sequence."""
    reader = _Reader(record.sequence)
    restraints = tuple(reader.restraints(source, inputs.first_residue) for source in inputs.restraints)
    templates = tuple(reader.template(source) for source in inputs.templates)
    fragments = reader.fragments(inputs.fragments)

    secondary = None
    if inputs.ss is not None:
        secondary = read_secondary(reader.open("ss", inputs.ss), record.sequence)

    alignment = None
    source = _alignment_source(record, inputs, offline)  # last, as it may take minutes
    if source is not None:
        alignment = read_alignment(reader.open("msa", source), record.sequence)

    return Target(
        record=record,
        alignment=alignment,
        restraints=restraints,
        templates=templates,
        fragments=fragments,
        secondary=secondary,
        inputs=tuple(reader.records),
        first_residue=inputs.first_residue,
    )


class _Reader:
    """Reads the inputs of one sequence, and keeps a record of each for result.json and the result's key."""

    def __init__(self, sequence: str):
        self.sequence = sequence
        self.records: list[InputRecord] = []

    def open(self, role: str, source: Source) -> InputFile:
        file = open_source(source)
        self.records.append(InputRecord(role, file.short_name, file.sha256))
        return file

    def restraints(self, source: Source | PairMaps, first_residue: int) -> RestraintSource:
        if not isinstance(source, PairMaps):
            return read_restraints(self.open("restraints", source), self.sequence, first_residue)
        name = "the distance distributions"
        maps = validated_maps(source, len(self.sequence), name)
        content = fingerprint(maps.distance, maps.omega, maps.theta, maps.phi, maps.share)
        self.records.append(InputRecord("restraints", name, content))
        description = "predicted distances" if maps.omega is None else "predicted distances and orientations"
        return RestraintSource(name=name, kind="file", description=description, restraints=maps)

    def template(self, source: Source) -> Template:
        file = self.open("template", source)
        template = own_template(file.short_name, self.sequence, read_models(file)[0])
        if template is None:
            raise file.error("no chain with N, CA, C and O atoms aligns with the target. Give a related structure.")
        return template

    def fragments(self, paths: tuple[PathName, ...]) -> tuple[Fragments, ...]:
        sets = tuple(read_fragments(self.open("fragments", path), len(self.sequence)) for path in paths)
        sizes = {fragments.size for fragments in sets}
        if len(sets) > 2 or len(sizes) < len(sets):
            raise InputError("give at most two fragment files, of different sizes.", paths[-1])
        return sets


def _alignment_source(record: Record, inputs: Inputs, offline: bool) -> Source | None:
    if inputs.msa_server:
        return server_alignment(record.sequence, offline)
    if inputs.msa_db is not None:
        return database_alignment(record.sequence, inputs.msa_db)
    folder = _as_folder(inputs.msa)
    if folder is None:
        return inputs.msa
    path = find_in_folder(folder, record.name, ALIGNMENT_NAMES)
    if path is None:
        raise InputError(f"no alignment for {record.name} here. Add {record.name}.a3m.", folder)
    return path


def _as_folder(source: Source | None) -> PathName | None:
    if source is None or isinstance(source, InputFile) or not Path(source).is_dir():
        return None
    return source
