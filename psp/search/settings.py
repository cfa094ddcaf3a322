"""The choices that shape a search."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from psp._support.checks import check_choice, check_count, check_number
from psp.evolve.run import Method

Energy = Literal["builtin", "pyrosetta"]
Combination = Literal["windows", "torsions"]


@dataclass(frozen=True)
class SearchSettings:
    method: str | Method = "hybrid"
    polish: bool = False
    combine: Combination = "windows"
    energy: Energy = "builtin"
    evaluations: int | None = None  # per run; None leaves it to the method
    runs: int | None = None
    time: float | None = None  # seconds for the whole search
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("combine", self.combine, get_args(Combination))
        check_choice("energy", self.energy, get_args(Energy))
        check_count("evaluations", self.evaluations, 10**12)
        check_count("runs", self.runs, 10_000)
        check_count("seed", self.seed, 2**63, least=0)
        check_number("time", self.time, 1e-3, math.inf, "a positive number of seconds")
