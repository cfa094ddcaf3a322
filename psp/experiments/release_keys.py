"""The keys that psp 0.1.0 gave an experiment's jobs and folder, so that they are found again.

That version hashed its own number and every field of its dataclasses. The fields are listed here as they were. One
that is added later counts only where it differs from its default, and then matches nothing that 0.1.0 stored.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from psp._support.storage import fingerprint
from psp._support.version import FIRST_RELEASE
from psp.evidence.predictors import chosen_predictor
from psp.experiments.jobs import NATIVE_RESTRAINTS, FunctionJob, ProteinJob
from psp.experiments.pipeline import Comparison
from psp.experiments.release_template import release_template_atoms
from psp.jobs.keys import changed_settings
from psp.jobs.release_keys import release_native, release_settings, release_tables

_FOLDER_DIGITS = 8
# The fields of a Comparison and of its Columns: those that `psp benchmark` sets, and the values of the rest.
_BENCHMARK_FIELDS = ("title", "reference", "evaluations", "runs", "seeds", "suite", "functions", "dimension")
_UNSET_IN_COMPARISON: dict[str, Any] = {
    "source": "",
    "note": "",
    "test": "signed-rank",
    "targets": None,
    "only": [],
    "natives": None,
    "restraints": None,
    "evidence": "sequence",
    "exclude_homologs": True,
    "templates": True,
    "max_identity": None,
    "predictor": "auto",
    "time": None,
    "views": [],
}
_UNSET_IN_COLUMN: dict[str, Any] = {
    "published": {},
    "polish": False,
    "predictor": None,
    "templates": None,
    "rosetta_tables": False,
}


def release_job_key(job: FunctionJob | ProteinJob) -> str:
    """The name under which 0.1.0 would have stored this job."""
    if isinstance(job, FunctionJob):
        fields = _release_fields(job, ("method", "evaluations", "seed", "run"))
        fields["problem"] = _release_fields(job.problem, ("suite", "number", "dimension"))
        return fingerprint(FIRST_RELEASE, fields)

    return fingerprint(
        FIRST_RELEASE,
        job.target.sequence,
        _release_inputs(job),
        release_settings(job.evidence_settings),
        release_settings(job.keyed_settings),
        release_tables(job.tables),
        release_native(job.native),
    )


def unpinned(job: FunctionJob | ProteinJob) -> ProteinJob | None:
    """The job with the predictor `auto`, if before the trunk that meant the very one that it names."""
    if isinstance(job, FunctionJob):
        return None
    settings = replace(job.evidence_settings, predictor="auto")
    meant = "builtin" if job.target.alignment is None else "trrosetta"
    if chosen_predictor(job.target, settings) is None:
        meant = "none"
    return replace(job, evidence_settings=settings) if job.evidence_settings.predictor == meant else None


def benchmark_folder_name(table: Comparison) -> str:
    """The default folder of `psp benchmark`, which has the same name in every version."""
    fields = _UNSET_IN_COMPARISON | _release_fields(table, _BENCHMARK_FIELDS)
    fields["methods"] = [_UNSET_IN_COLUMN | _release_fields(column, ("name", "method")) for column in table.methods]
    return f"{table.suite}-{fingerprint(fields)[:_FOLDER_DIGITS]}"


def _release_fields(instance: Any, names: Sequence[str]) -> dict[str, Any]:
    return changed_settings(instance) | {name: getattr(instance, name) for name in names}


def _release_inputs(job: ProteinJob) -> list[list[str]]:
    inputs = []
    for record in job.target.inputs:
        digest = record.sha256
        if record.role == NATIVE_RESTRAINTS and job.native:
            digest = fingerprint(release_template_atoms(job.target.sequence, job.native))
        inputs.append([record.role, digest])
    return inputs
