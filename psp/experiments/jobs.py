"""The two kinds of job in an experiment. Each is plain data, and gives rows for runs.csv."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from psp._support.storage import fingerprint
from psp._support.version import __version__
from psp.assess.evaluation import Native, compare
from psp.continuous.space import VectorSpace
from psp.continuous.suites import CEC_ACCURACY, Problem
from psp.energy.score3.tables import Score3Tables
from psp.evidence.gather import Evidence, gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.evolve.registry import create_method
from psp.evolve.run import Run
from psp.folding.predict import evidence_settings_for, search_and_rank
from psp.protein.chain import build_atoms
from psp.protein.residues import CA
from psp.protein.superposition import rmsd
from psp.search.plan import plan_search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape

Row = dict[str, Any]
Result = dict[str, Any]  # "rows", and points for the plots
CURVE_SHARES = np.linspace(0.02, 1, 50)  # of the budget
_FUNNEL_POINTS = 300
_LAST_EVIDENCE: dict[str, Evidence] = {}


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


@dataclass(frozen=True)
class FunctionJob:
    problem: Problem
    method: str
    evaluations: int
    seed: int
    run: int

    @property
    def key(self) -> str:
        return fingerprint(__version__, self)

    def __call__(self) -> Result:
        problem = self.problem
        rng = np.random.default_rng([self.seed, self.run, problem.number])
        run = Run(
            create_method(self.method), VectorSpace(problem.objective(rng), *problem.bounds, self.evaluations), rng
        )
        solved = CEC_ACCURACY if problem.is_cec else 0
        for _ in run.generations():
            if run.best_value - problem.optimum < solved:
                break
        error = run.best_value - problem.optimum
        row = {
            "seed": self.seed,
            "run": self.run + 1,
            "error": _rounded(error * (error >= solved)),
            "evaluations": run.budget.spent,
        }
        points = np.maximum(np.searchsorted(run.trace[:, 0], CURVE_SHARES * self.evaluations, side="right") - 1, 0)
        curves = {"errors": run.trace[points, 1] - problem.optimum, "entropies": run.trace[points, 2]}
        return {"rows": [row | _counts(vars(run.tally))]} | {
            name: list(map(_rounded, curve)) for name, curve in curves.items()
        }


def _counts(tally: dict[str, int]) -> dict[str, int]:
    return {
        name: count
        for name, count in tally.items()
        if tally["audited"] or (tally["screened"] and name in ("screened", "discarded"))
    }


@dataclass(frozen=True)
class ProteinJob:
    target: Target
    gathering: EvidenceSettings
    searching: SearchSettings
    tables: Score3Tables
    native: Native | None  # only compared with the finished models
    offline: bool

    @property
    def key(self) -> str:
        inputs = [[record.role, record.sha256] for record in self.target.inputs]
        return fingerprint(
            __version__,
            self.target.sequence,
            inputs,
            self.gathering,
            self.searching,
            self.tables,
            self.native and list(self.native.chains),
        )

    def __call__(self) -> Result:
        """Run 0 is model 1, chosen from all runs without the native."""
        plan = plan_search(self.searching, self.target.alignment is not None)
        evidence = self._evidence(evidence_settings_for(self.target, self.gathering, plan))
        outcome = search_and_rank(Landscape(evidence, self.tables), plan, count=1)
        best, seed = outcome.models[0], self.searching.seed
        rows = [
            {
                "seed": seed,
                "run": 0,
                "energy": _rounded(best.energy),
                "evaluations": sum(run.evaluations for run in outcome.runs),
            }
            | {"seconds": round(outcome.seconds["search"], 1), "estimated_tm_score": round(best.estimated_tm_score, 3)}
            | {"estimated_lddt": round(float(best.estimated_lddt.mean()) / 100, 3)}
            | self._measured(best.ca)
        ]
        funnel = []
        for number, run in enumerate(outcome.runs, start=1):
            ca = build_atoms(self.target.sequence, run.conformations)[:, :, CA]
            rows.append(
                {
                    "seed": seed,
                    "run": number,
                    "energy": _rounded(run.energies[0]),
                    "evaluations": run.evaluations,
                    "seconds": round(run.seconds, 1),
                }
                | _counts(run.tally)
            )
            if self.native:
                chain, (own, other), _ = self.native.matching(self.target.sequence)
                deviations = rmsd(ca[:, own], chain.atoms[other, CA])
                rows[-1] |= self._measured(ca[0]) | {"oracle_rmsd": round(float(deviations.min()), 2)}
                funnel += np.round(np.column_stack([deviations, run.energies]), 2).tolist()
        return {"rows": rows, "funnel": funnel[:: 1 + len(funnel) // _FUNNEL_POINTS]}

    def _evidence(self, settings: EvidenceSettings) -> Evidence:
        """A target's jobs follow one another, and most of them need the same evidence."""
        key = fingerprint(self.target.sequence, self.target.inputs, settings)
        if (evidence := _LAST_EVIDENCE.get(key)) is None:
            _LAST_EVIDENCE.clear()
            evidence = _LAST_EVIDENCE[key] = gather_evidence(self.target, settings, offline=self.offline)
        return evidence

    def _measured(self, ca: np.ndarray) -> Row:
        if self.native is None:
            return {}
        evaluation = compare("", self.target.sequence, ca, self.native)
        return {
            "tm_score": round(evaluation.tm_score, 4),
            "rmsd": round(evaluation.rmsd, 2),
            "lddt": round(evaluation.lddt, 3),
        }
