"""One fold from start to finish: the job, and the files that it gives."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from psp._support.extras import import_extra
from psp._support.progress import announce
from psp._support.storage import fingerprint
from psp.assess.evaluation import Native, compare
from psp.energy.score3.tables import Score3Tables
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.folding.atoms import finish_atoms
from psp.folding.predict import Model, evidence_settings_for, predict
from psp.folding.settings import OutputSettings
from psp.formats.models import FinishedModel, format_cif, format_pdb
from psp.protein.dssp import assign_secondary
from psp.report.files import decoy_files, restraint_table
from psp.report.pages import report_page
from psp.report.summary import Json, summarise
from psp.restraints.checks import check_source
from psp.search.plan import plan_search
from psp.search.runs import Progress
from psp.search.settings import SearchSettings


@dataclass(frozen=True)
class Prediction:
    """The models of one sequence, best first."""

    name: str
    models: list[Model]
    summary: Json = field(repr=False)  # the content of result.json
    files: dict[str, str] = field(repr=False)  # the text of each output file, by name


@dataclass(frozen=True)
class FoldJob:
    """Refuses at once what could not be finished."""

    target: Target
    gathering: EvidenceSettings
    searching: SearchSettings
    output: OutputSettings
    tables: Score3Tables
    native: Native | None = None  # only compared with the finished models
    offline: bool = False

    def __post_init__(self) -> None:
        evidence_settings_for(self.target, self.gathering, plan_search(self.searching))
        if self.native:
            self.native.matching(self.target.sequence)
        for module in ("pyfaspr", "openmm") if self.output.relax else ():
            import_extra(module, "atoms", "--relax")

    @property
    def settings(self) -> Json:
        method = self.searching.method
        named = replace(self.searching, method=method if isinstance(method, str) else type(method).__name__)
        return asdict(self.gathering) | asdict(named) | asdict(self.output)

    @property
    def key(self) -> str:
        """Changes whenever the result could: with the content of any input, but not with a file's name."""
        target = self.target
        evidence = (
            [[record.role, record.sha256] for record in target.inputs],
            [source.restraints for source in target.restraints],
        )
        return fingerprint(
            target.sequence, evidence, self.settings, self.tables, self.native and list(self.native.chains)
        )

    def run(self, workers: int = 1, progress: Progress | None = None, checkpoints: Path | None = None) -> Prediction:
        outcome = predict(
            self.target,
            self.gathering,
            self.searching,
            self.tables,
            self.output.models,
            workers,
            self.offline,
            progress,
            checkpoints,
        )
        sequence, models = self.target.sequence, outcome.models
        evaluations = (
            [compare(f"model_{model.rank}.pdb", sequence, model.ca, self.native) for model in models]
            if self.native
            else []
        )
        checks = [check_source(source, models[0].coordinates) for source in outcome.evidence.sources]
        letters = assign_secondary(sequence, np.stack([model.coordinates for model in models]))
        files = dict[str, str]()
        if self.output.relax:
            announce("Relaxing the models")
        for model, own_letters in zip(models, letters, strict=True):
            residues, completeness = finish_atoms(sequence, model.coordinates, self.output.relax)
            finished = FinishedModel(
                sequence, residues, own_letters, model.estimated_lddt, model.estimated_tm_score, completeness
            )
            files |= {
                f"model_{model.rank}.pdb": format_pdb(finished),
                f"model_{model.rank}.cif": format_cif(finished, model.rank),
            }
        summary = summarise(self.target, outcome, self.settings, self.tables, checks, evaluations, completeness) | {
            "key": self.key
        }
        files |= {
            "restraints.csv": restraint_table(checks),
            "report.html": report_page(summary, outcome, letters, evaluations),
        }
        files |= decoy_files(outcome, self.tables) if self.output.decoys else {}
        return Prediction(
            self.target.record.name,
            models,
            summary,
            files | {"result.json": json.dumps(summary, indent=1, allow_nan=False) + "\n"},
        )
