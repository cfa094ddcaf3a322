"""The choices that shape a search."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from psp._support.checks import check_choice, check_count, check_number
from psp.evolve.registry import check_method
from psp.evolve.run import Method

Energy = Literal["builtin", "pyrosetta"]
Combination = Literal["windows", "printed", "torsions"]

MOST_EVALUATIONS = 10**12  # more than any run can spend, so it also stands for "no limit"
_MOST_RUNS = 10_000
_LARGEST_SEED = 2**63
_SHORTEST_TIME = 1e-3  # seconds


@dataclass(frozen=True)
class SearchSettings:
    """How to search, as the user gave it. `plan_search` fills in what is left open."""

    method: str | Method = "hybrid"  # as text, a name and its options: "glcea:phases=global"
    polish: bool = False  # minimise every trial, whatever the method
    combine: Combination = "windows"  # see ConformationSpace
    energy: Energy = "builtin"
    evaluations: int | None = None  # per run; None leaves it to the method
    runs: int | None = None
    time: float | None = None  # seconds for the whole search
    seed: int = 0

    def __post_init__(self) -> None:
        check_method(self.method)
        check_choice("combine", self.combine, get_args(Combination))
        check_choice("energy", self.energy, get_args(Energy))
        check_count("evaluations", self.evaluations, MOST_EVALUATIONS)
        check_count("runs", self.runs, _MOST_RUNS)
        check_count("seed", self.seed, _LARGEST_SEED, least=0)
        check_number("time", self.time, _SHORTEST_TIME, math.inf, "a positive number of seconds")
