"""ModelCIF: a model's atoms, with its estimated accuracy and the protocol that made it."""

import io
import re

import gemmi
import ihm
import modelcif
import modelcif.data
import modelcif.dumper
import modelcif.model
from modelcif import protocol, qa_metric

from psp._support.version import __version__
from psp.formats.finished import FinishedModel, Provenance


class _EstimatedTmScore(qa_metric.Global, qa_metric.PTM):
    name = "estimated TM-score"
    description = "TM-score to the true structure, as estimated by psp"


class _EstimatedLddt(qa_metric.Local, qa_metric.PLDDT):
    name = "pLDDT"  # Mol* finds the metric to colour by under this name, and its older versions under no other
    description = "lDDT of the residue to the true structure, as estimated by psp"


class _RestrainedModel(modelcif.model.Model):
    other_details = "Model built with restraints that the user gave"


class _UndescribedModel(modelcif.model.Model):
    other_details = "Model whose evidence was not recorded"


class _TemplateStructure(modelcif.data.Data):
    data_content_type = "template structure"


class _Alignment(modelcif.data.Data):
    data_content_type = "coevolution MSA"


class _Restraints(modelcif.data.Data):
    data_content_type = "spatial restraints"


def format_model_cif(model: FinishedModel, structure: gemmi.Structure, rank: int) -> str:
    """The text of a ModelCIF file.

    Parameters
    ----------
    model
        Gives the estimated accuracy and the provenance.
    structure
        The same model as one chain of gemmi's, which gives the atoms and the secondary structure.
    rank
        The model's place among a fold's models, from 1.
    """
    stream = io.StringIO()
    modelcif.dumper.write(stream, [_system(model, structure[0][0], rank)])
    document = gemmi.cif.read_string(stream.getvalue())
    block = document.sole_block()

    # python-modelcif has no classes for helices and strands.
    structure.update_mmcif_block(block, gemmi.MmcifOutputGroups(False, struct_conf=True, struct_sheet=True))

    _add_pdb_items(block)
    _withdraw_origin(block)
    _suit_older_dictionaries(block)
    return document.as_string()


def _add_pdb_items(block: gemmi.cif.Block) -> None:
    """Items that programs written for the PDB's entries read, and that python-modelcif leaves out."""
    entry = block.find_value("_entry.id")
    block.set_mmcif_category("_exptl.", {"entry_id": [entry], "method": ["THEORETICAL MODEL"]})
    block.set_mmcif_category("_struct_keywords.", {"entry_id": [entry], "pdbx_keywords": ["PREDICTED STRUCTURE"]})

    atoms = block.get_mmcif_category("_atom_site.", raw=True)
    atoms["auth_atom_id"] = atoms["label_atom_id"]
    atoms["pdbx_formal_charge"] = ["?"] * len(atoms["id"])
    block.set_mmcif_category("_atom_site.", atoms, raw=True)


def _withdraw_origin(block: gemmi.cif.Block) -> None:
    """Told nothing, python-modelcif says that the sequence was designed, and made in a host. psp knows neither."""
    # The origin is mandatory, so it cannot be "?" (unknown). "." leaves it out on purpose, as AlphaFold's files do.
    block.find_values("_ma_target_entity.origin")[0] = "."
    block.find_values("_entity.src_method")[0] = "?"


def _suit_older_dictionaries(block: gemmi.cif.Block) -> None:
    """Number the model and its group in the form that is valid both before and after version 1.4.7 of ModelCIF.

    mkdssp checks a file against its own copy of the dictionary, whatever version the file declares.
    """
    model_list = block.get_mmcif_category("_ma_model_list.", raw=True)
    model_list["model_id"] = model_list["ordinal_id"]
    model_list["model_group_id"] = ["1"]
    block.set_mmcif_category("_ma_model_list.", model_list, raw=True)

    for category in ("_ma_model_group.", "_ma_model_group_link."):
        block.find_mmcif_category(category).erase()


def _system(model: FinishedModel, chain: gemmi.Chain, rank: int) -> modelcif.System:
    software = modelcif.Software(
        name="psp",
        classification="model building",
        description="Protein structure prediction by evolutionary fragment assembly",
        location=None,
        version=__version__,
    )
    alphabet = ihm.LPeptideAlphabet()
    target = modelcif.Entity(
        [alphabet["UNK" if letter == "X" else letter] for letter in model.sequence],
        description="target",
        details="The sequence as the user gave it. Its origin was not stated.",
    )
    unit = modelcif.AsymUnit(target, id=chain.name)

    model_class = _model_class(model.provenance)
    coordinates = model_class(assembly=modelcif.Assembly([unit]), name=f"Model {rank}")
    _add_atoms(coordinates, unit, chain)
    coordinates.qa_metrics = _quality_metrics(model, unit, software)

    system = modelcif.System(id=f"model_{rank}", title=f"Model {rank} by psp", model_details=model.completeness)
    system.model_groups.append(modelcif.model.ModelGroup([coordinates]))
    system.protocols.append(_protocol(model.provenance, target, coordinates, software))
    return system


def _model_class(provenance: Provenance | None) -> type[modelcif.model.Model]:
    """The dictionary's "ab initio" means free of templates. A user's restraints may hold anything."""
    if provenance is None:
        return _UndescribedModel
    if provenance.templates:
        return modelcif.model.HomologyModel
    if provenance.used_restraints:
        return _RestrainedModel
    return modelcif.model.AbInitioModel


def _add_atoms(coordinates: modelcif.model.Model, unit: modelcif.AsymUnit, chain: gemmi.Chain) -> None:
    for number, residue in enumerate(chain, start=1):
        for atom in residue:
            site = modelcif.model.Atom(
                asym_unit=unit,
                seq_id=number,
                atom_id=atom.name,
                type_symbol=atom.element.name,
                x=atom.pos.x,
                y=atom.pos.y,
                z=atom.pos.z,
                biso=atom.b_iso,
                occupancy=atom.occ,
            )
            coordinates.add_atom(site)


def _quality_metrics(
    model: FinishedModel, unit: modelcif.AsymUnit, software: modelcif.Software
) -> list[qa_metric.MetricMode]:
    metrics: list[qa_metric.MetricMode] = [_EstimatedTmScore(round(float(model.tm_score), 3))]
    for number, lddt in enumerate(model.lddt.tolist(), start=1):
        metrics.append(_EstimatedLddt(unit.residue(number), round(lddt, 2)))

    for metric in metrics:
        metric.software = software
    return metrics


def _protocol(
    provenance: Provenance | None,
    target: modelcif.Entity,
    coordinates: modelcif.model.Model,
    software: modelcif.Software,
) -> protocol.Protocol:
    """Only the steps that psp took itself. Templates, an alignment and restraints are inputs to the search."""
    evidence = modelcif.data.DataGroup([target])
    search_details = None
    if provenance:
        evidence.extend(_evidence(provenance))
        search_details = f"Search method: {_cif_text(provenance.method)}"

    search = protocol.ModelingStep(
        input_data=evidence,
        output_data=coordinates,
        name="conformational search",
        details=search_details,
        software=software,
    )
    on_the_model = {"input_data": coordinates, "output_data": coordinates, "software": software}

    result = protocol.Protocol()
    result.steps.append(search)
    result.steps.append(protocol.ModelSelectionStep(name="ranking of the search's conformations", **on_the_model))
    if provenance and provenance.relaxed:
        result.steps.append(protocol.ModelRefinementStep(name="relaxation in a force field", **on_the_model))
    return result


def _evidence(provenance: Provenance) -> list[modelcif.data.Data]:
    evidence: list[modelcif.data.Data] = []
    for name in provenance.templates:
        evidence.append(_TemplateStructure(f"template {_cif_text(name)}"))
    if provenance.used_alignment:
        evidence.append(_Alignment("multiple alignment of the target"))
    if provenance.used_restraints:
        evidence.append(_Restraints("restraints given by the user"))
    return evidence


def _cif_text(text: str) -> str:
    """A user's text with "?" for what is not printable ASCII, or what python-modelcif would escape as Python does."""
    return re.sub(r'[^ -~]|["\\]', "?", text)
