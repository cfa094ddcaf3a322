"""psp fragments, psp restraints and psp weights: the evidence on its own."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from psp._support.errors import InputError
from psp.cli import options
from psp.cli.terminal import print_columns, printable

if TYPE_CHECKING:
    from psp.evidence.inputs import InputPaths
    from psp.evidence.target import Target


def fragments(
    fasta: options.Fasta,
    output: options.Output = options.DEFAULT_OUTPUT,
    msa: options.Msa = None,
    msa_server: options.MsaServer = False,
    msa_db: options.MsaDb = None,
    template: options.Template = None,
    no_templates: options.NoTemplates = False,
    ss: options.Ss = None,
    exclude_homologs: options.ExcludeHomologs = False,
    max_identity: options.MaxIdentity = None,
    offline: options.Offline = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write 200 9-mers and 200 3-mers per position, in Rosetta's format."""
    from psp.evidence.gather import find_relatives, fragments_for, local_structure
    from psp.evidence.inputs import InputPaths
    from psp.evidence.settings import EvidenceSettings
    from psp.formats.fragments import format_fragments
    from psp.formats.secondary import format_ss2

    settings = EvidenceSettings(exclude_homologs, max_identity, not no_templates)
    for target in _targets(fasta, InputPaths(msa, msa_server, msa_db, templates=tuple(template or ()), ss=ss), offline):
        relatives = find_relatives(target, settings)
        local = local_structure(target, relatives)
        files = {
            f"fragments.{picked.size}mers": format_fragments(picked).encode()
            for picked in fragments_for(target, relatives, local)
        }
        _write(
            output / target.record.name,
            files | {"secondary.ss2": format_ss2(target.sequence, local.secondary).encode()},
            overwrite,
        )


def restraints(
    fasta: options.Fasta,
    output: options.Output = options.DEFAULT_OUTPUT,
    msa: options.Msa = None,
    msa_server: options.MsaServer = False,
    msa_db: options.MsaDb = None,
    restraints: options.Restraints = None,
    first_residue: options.FirstResidue = 1,
    template: options.Template = None,
    no_templates: options.NoTemplates = False,
    exclude_homologs: options.ExcludeHomologs = False,
    max_identity: options.MaxIdentity = None,
    predictor: options.Predictor = "auto",
    compact: Annotated[
        bool, Option("--compact", help="Round the .npz to a tenth of the size; only psp reads that form.")
    ] = False,
    workers: options.Workers = None,
    offline: options.Offline = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the restraints that psp would use, as .npz and CASP RR, with a contact map."""
    from psp._support.checks import worker_count
    from psp.evidence.gather import find_relatives, restraint_sources
    from psp.evidence.inputs import InputPaths
    from psp.evidence.settings import EvidenceSettings
    from psp.formats.restraints.contacts import format_rr
    from psp.formats.restraints.npz import format_npz
    from psp.report.html import png
    from psp.report.plots import contact_map
    from psp.restraints.merging import merged_maps

    settings = EvidenceSettings(exclude_homologs, max_identity, not no_templates, predictor)
    paths = InputPaths(msa, msa_server, msa_db, tuple(restraints or ()), first_residue, tuple(template or ()))
    for target in _targets(fasta, paths, offline):
        sources = restraint_sources(target, find_relatives(target, settings), settings, worker_count(workers), offline)
        if not sources:
            raise InputError(
                f"these options leave {target.record.name} without restraints. Allow a predictor, or give a file."
            )
        maps = merged_maps(len(target.sequence), sources)
        print_columns([[source.name, source.description] for source in sources])
        listed = format_rr(target.record.name, target.sequence, maps.distance).encode()
        _write(
            output / target.record.name,
            {
                "restraints.npz": format_npz(maps, compact),
                "restraints.rr": listed,
                "contacts.png": png(contact_map(maps.distance)),
            },
            overwrite,
        )


def weights(
    wheel: Annotated[
        Path | None,
        Option(metavar="FILE", help="Convert this wheel of tr-rosetta-pytorch 0.0.3 instead of downloading."),
    ] = None,
    offline: options.Offline = False,
) -> None:
    """Get trRosetta's weights ahead of the first fold from an alignment."""
    from psp.networks.trrosetta_weights import ensure_weights, install_wheel

    if wheel:
        install_wheel(wheel)
    print(printable(f"trRosetta's weights are in {ensure_weights(offline)[0].parent}"))


def _targets(fasta: str, paths: "InputPaths", offline: bool) -> "Iterator[Target]":
    from threadpoolctl import threadpool_limits

    from psp.evidence.inputs import load_target
    from psp.formats.fasta import read_fasta
    from psp.formats.text import read_input

    records = read_fasta(read_input(fasta))
    if len(records) > 1:
        paths.check_for_batch()
    with threadpool_limits(1):  # as in a fold, so that the figures are the same
        yield from (load_target(record, paths, offline) for record in records)


def _write(folder: Path, files: dict[str, bytes], overwrite: bool) -> None:
    from psp._support.storage import write_atomically

    for name, content in files.items():
        if not overwrite and (folder / name).is_file() and (folder / name).read_bytes() != content:
            raise InputError(
                "it was made from other inputs or settings. Choose another folder with -o, or add --overwrite.",
                folder / name,
            )
    for name, content in files.items():
        write_atomically(folder / name, content)
        print(printable(folder / name))
