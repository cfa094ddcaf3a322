"""Read a user's files into a target."""

from dataclasses import dataclass
from pathlib import Path

from psp._support.errors import InputError
from psp.evidence.alignment_sources import database_alignment, server_alignment
from psp.evidence.target import InputRecord, Target
from psp.formats.fasta import Record
from psp.formats.fragments import read_fragments
from psp.formats.msa import read_alignment
from psp.formats.restraints.registry import read_restraints
from psp.formats.secondary import read_secondary
from psp.formats.structures import read_models
from psp.formats.text import InputFile, PathName, read_input
from psp.templates.model import Template, own_template

ALIGNMENT_NAMES = ("{}.a3m", "{}.sto", "{}.aln", "{}.afa", "{}/msa.a3m")


@dataclass(frozen=True)
class InputPaths:
    msa: PathName | None = None  # a file, or a folder with one for each record
    msa_server: bool = False
    msa_db: PathName | None = None
    restraints: tuple[PathName, ...] = ()
    first_residue: int = 1
    templates: tuple[PathName, ...] = ()
    fragments: tuple[PathName, ...] = ()
    ss: PathName | None = None

    def __post_init__(self) -> None:
        if (self.msa is not None) + self.msa_server + (self.msa_db is not None) > 1:
            raise InputError("--msa, --msa-server and --msa-db each give the alignment. Choose one.")

    def check_for_batch(self) -> None:
        one_alignment = self.msa is not None and not Path(self.msa).is_dir()
        given = {
            "--restraints": self.restraints,
            "--fragments": self.fragments,
            "--ss": self.ss,
            "--msa FILE": one_alignment,
        }
        if single := [option for option, value in given.items() if value]:
            raise InputError(
                f"{single[0]} describes one sequence, and the FASTA holds several. "
                "Fold them one by one; --msa also takes a folder of ID.a3m files."
            )


def find_in_folder(folder: PathName, name: str, patterns: tuple[str, ...]) -> Path | None:
    paths = (Path(folder) / (pattern.format(name) + packing) for pattern in patterns for packing in ("", ".gz"))
    return next((path for path in paths if path.is_file()), None)


def load_target(record: Record, paths: InputPaths, offline: bool = False) -> Target:
    sequence, inputs = record.sequence, []

    def noted(role: str, file: InputFile) -> InputFile:
        inputs.append(InputRecord(role, file.short_name, file.sha256))
        return file

    restraints = tuple(
        read_restraints(noted("restraints", read_input(path)), sequence, paths.first_residue)
        for path in paths.restraints
    )
    templates = tuple(_read_template(noted("template", read_input(path)), sequence) for path in paths.templates)
    fragments = tuple(read_fragments(noted("fragments", read_input(path)), len(sequence)) for path in paths.fragments)
    if len({part.size for part in fragments}) < len(fragments) or len(fragments) > 2:
        raise InputError("give at most two fragment files, of different sizes.", paths.fragments[-1])
    secondary = None if paths.ss is None else read_secondary(noted("ss", read_input(paths.ss)), sequence)
    file = _alignment_file(record, paths, offline)  # last, as it may take minutes
    alignment = read_alignment(noted("msa", file), sequence) if file else None
    return Target(record, alignment, restraints, templates, fragments, secondary, tuple(inputs), paths.first_residue)


def _alignment_file(record: Record, paths: InputPaths, offline: bool) -> InputFile | None:
    if paths.msa_server:
        return server_alignment(record.sequence, offline)
    if paths.msa_db is not None:
        return database_alignment(record.sequence, paths.msa_db)
    if paths.msa is None or not Path(paths.msa).is_dir():
        return None if paths.msa is None else read_input(paths.msa)
    if (path := find_in_folder(paths.msa, record.name, ALIGNMENT_NAMES)) is None:
        raise InputError(f"no alignment for {record.name} here. Add {record.name}.a3m.", paths.msa)
    return read_input(path)


def _read_template(file: InputFile, sequence: str) -> Template:
    if (template := own_template(file.short_name, sequence, read_models(file)[0])) is None:
        raise file.error("no chain with N, CA, C and O atoms aligns with the target. Give a related structure.")
    return template
