"""result.json: all that is needed to judge a prediction, and to repeat it."""

from collections.abc import Sequence
from dataclasses import asdict
from hashlib import sha256
from typing import Any

import numpy as np

from psp._support.version import __version__
from psp.assess.evaluation import Evaluation
from psp.energy.score3.tables import Score3Tables
from psp.evidence.target import Target
from psp.folding.confidence import verdict
from psp.folding.predict import Model, Outcome
from psp.restraints.checks import RestraintCheck

RESULT_VERSION = 1
Json = dict[str, Any]


def summarise(
    target: Target,
    outcome: Outcome,
    settings: Json,
    tables: Score3Tables,
    checks: Sequence[RestraintCheck],
    evaluations: Sequence[Evaluation],
    completeness: str,
) -> Json:
    word, advice = verdict(outcome.models[0].estimated_tm_score, len(target.sequence), target.alignment is not None)
    return {
        "format_version": RESULT_VERSION,
        "version": __version__,
        "id": target.record.name,
        "header": target.record.header,
        "sequence": target.sequence,
        "seed": outcome.plan.settings.seed,
        "settings": settings | {"evaluations": outcome.plan.evaluations, "runs": outcome.plan.runs},
        "inputs": [
            {"role": "sequence", "name": target.record.name, "sha256": sha256(target.sequence.encode()).hexdigest()},
            *map(asdict, target.inputs),
        ],
        "energy": {
            "function": "smooth" if outcome.plan.minimises_trials else "score3",
            "tables": tables.name,
            "letter_weights": tables.letter_weights,
            "rg_factor": tables.rg_factor,
        },
        "evidence": _evidence(target, outcome, checks),
        "confidence": {"verdict": word, "advice": advice},
        "atoms": completeness,
        "models": [
            _model(model) | ({"against_native": evaluations[k].as_json()} if evaluations else {})
            for k, model in enumerate(outcome.models)
        ],
        "runs": [
            {
                "lowest_energy": round(float(run.energies[0]), 3),
                "evaluations": run.evaluations,
                "seconds": round(run.seconds, 2),
                **run.tally,
            }
            for run in outcome.runs
        ],
        "timings": {stage: round(seconds, 2) for stage, seconds in outcome.seconds.items()},
    }


def _evidence(target: Target, outcome: Outcome, checks: Sequence[RestraintCheck]) -> Json:
    evidence, given = outcome.evidence, [fragments.size for fragments in target.fragments]
    sizes = dict.fromkeys((evidence.large.size, evidence.small.size))
    return {
        "alignment_depth": 0 if target.alignment is None else len(target.alignment.rows),
        "local_structure": f"predicted from {evidence.relatives.profile_source}"
        + ("" if target.secondary is None else ", with your secondary structure"),
        "fragments": ", ".join(
            f"{size}-mers {'from your file' if size in given else 'picked by psp'}" for size in sizes
        ),
        "excluded_chains": int(np.sum(~evidence.relatives.allowed)),
        "templates": [
            {
                "name": template.name,
                "identity": round(template.identity, 3),
                "origin": template.origin,
                "quality": round(template.quality, 2),
                "first": int(template.positions[0]) + 1,
                "last": int(template.positions[-1]) + 1,
            }
            for template in evidence.relatives.templates
        ],
        "restraints": [
            {
                "source": check.source.name,
                "description": check.source.description,
                "checked": len(check.violations),
                "satisfied": check.satisfied and round(check.satisfied, 3),
            }
            for check in checks
        ],
    }


def _model(model: Model) -> Json:
    return {
        "rank": model.rank,
        "file": f"model_{model.rank}.pdb",
        "score": round(model.score, 3),
        "energy": round(model.energy, 3),
        "terms": {name: round(value, 3) for name, value in model.terms.items()},
        "cluster_size": model.cluster_size,
        "estimated_tm_score": round(model.estimated_tm_score, 3),
        "mean_estimated_lddt": round(float(model.estimated_lddt.mean()), 1),
        "estimated_lddt": np.round(model.estimated_lddt.astype(float), 2).tolist(),
    }


def evidence_rows(summary: Json) -> list[list[str]]:
    """Each piece of evidence in words, and the share of it that model 1 satisfies."""
    evidence = summary["evidence"]
    rows = [
        [
            source["source"],
            source["description"],
            "" if source["satisfied"] is None else f"{source['satisfied']:.0%} of {source['checked']:,}",
        ]
        for source in evidence["restraints"]
    ]
    excluded = f"; library chains excluded: {evidence['excluded_chains']:,}" if evidence["excluded_chains"] else ""
    energy = (
        f"{summary['energy']['function']}, with "
        f"{'Rosetta’s' if summary['energy']['tables'] == 'rosetta' else 'the open'} score3 tables"
    )
    return [
        *rows,
        ["local structure", evidence["local_structure"], ""],
        ["fragments", evidence["fragments"] + excluded, ""],
        ["energy", energy, ""],
    ]


def model_rows(summary: Json) -> tuple[list[str], list[list[str]]]:
    headings, rows = ["model", "score", "est. TM", "est. lDDT", "cluster"], []
    for model in summary["models"]:
        rows.append(
            [
                str(model["rank"]),
                f"{model['score']:.1f}",
                f"{model['estimated_tm_score']:.2f}",
                f"{model['mean_estimated_lddt']:.0f}",
                str(model["cluster_size"]),
            ]
        )
        if measured := model.get("against_native"):
            rows[-1] += [f"{measured['tm_score']:.3f}", f"{measured['rmsd']:.2f}"]
    return headings + ["TM-score", "RMSD (Å)"] * (len(rows[0]) > len(headings)), rows
