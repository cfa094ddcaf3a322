"""Mutation strategies. A strategy only says which members play which part; the space combines them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from psp._kernels.jit import kernel
from psp._kernels.randomness import kernel_state, uniform
from psp._support.arrays import Floats, Ints
from psp.evolve.space import Difference, Mutation

# How the base and the heads of random differences are drawn: plainly, by rank (Gong and Cai 2013), or with
# each head a blend of two members (IES).
Ends = Literal["uniform", "ranked", "blended"]
_EVEN_ODDS = np.ones((0, 0))


@dataclass(frozen=True)
class Strategy:
    """base + Σ F (head - tail), each named by its part.

    The parts are `target`, `best`, `pbest`, `better`, `elite` (of rank U³ NP), the random members `r1`, `r2`, ...
    and `a1`, `a2`, which are drawn from the population joined with its archive.
    """

    base: str
    differences: tuple[tuple[str, str], ...]
    crossed: bool = True
    random_first_scale: bool = False  # U(0, 1) in place of F in the first difference
    ordered: bool = False  # pbest, r1 and r2 swap parts so that their values ascend

    @cached_property
    def parts(self) -> set[str]:
        return {self.base, *(part for pair in self.differences for part in pair)}

    @cached_property
    def random_parts(self) -> list[str]:
        return sorted(part for part in self.parts if part[-1].isdigit())

    @cached_property
    def random_heads(self) -> list[str]:
        return [head for head, tail in self.differences if head[-1].isdigit() and tail[-1].isdigit()]


RAND_1 = Strategy("r1", (("r2", "r3"),))
RAND_2 = Strategy("r1", (("r2", "r3"), ("r4", "r5")))
BEST_1 = Strategy("best", (("r1", "r2"),))
BEST_2 = Strategy("best", (("r1", "r2"), ("r3", "r4")))
CURRENT_TO_BEST_1 = Strategy("target", (("best", "target"), ("r1", "r2")))
CURRENT_TO_BEST_2 = Strategy("target", (("best", "target"), ("r1", "r2"), ("r3", "r4")))
RAND_TO_BEST_1 = Strategy("r1", (("best", "r1"), ("r2", "r3")))
CURRENT_TO_RAND_1 = Strategy("target", (("r1", "target"), ("r2", "r3")), crossed=False, random_first_scale=True)
CURRENT_TO_PBEST_1 = Strategy("target", (("pbest", "target"), ("r1", "a1")))
ORDERED_PBEST = Strategy("target", (("pbest", "target"), ("r1", "r2")), ordered=True)
# JADE's four, with and without the archive: the pool of the UMS paper.
PBEST_POOL = (
    CURRENT_TO_PBEST_1,
    Strategy("r1", (("pbest", "r1"), ("r2", "a1"))),
    Strategy("target", (("pbest", "target"), ("r1", "r2"))),
    Strategy("r1", (("pbest", "r1"), ("r2", "r3"))),
)
BETTER_1 = Strategy("better", (("r1", "r2"),))  # GLCDE eq. 14
CURRENT_TO_BETTER_1 = Strategy("target", (("better", "target"), ("r1", "r2")))  # GLCDE eq. 15
RAND_TO_BETTER_1 = Strategy("r1", (("better", "r1"), ("r2", "r3")))  # GLCDE eq. 16


@dataclass(frozen=True)
class Pool:
    """The members to pick from: those with `values`, and then `archived` more."""

    values: Floats
    archived: int = 0
    ends: Ends = "uniform"
    pbest_is_other: bool = False  # than the target
    outsiders: Floats | None = None  # the values of targets that are not in the pool, and are numbered after it

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.values, kind="stable")

    @cached_property
    def ranks(self) -> Ints:
        """1 for the best."""
        return np.argsort(self.order) + 1


def pick_mutation(
    strategy: Strategy,
    pool: Pool,
    targets: Ints,
    scales: Sequence[Floats],
    top_shares: Floats,
    rng: np.random.Generator,
) -> Mutation:
    """`scales` has the F of each difference, and `top_shares` is pbest's p."""
    picks, differences = _pick_parts(strategy, pool, targets, top_shares, rng), list[Difference]()
    for (head, tail), scale in zip(strategy.differences, scales, strict=True):
        if strategy.random_first_scale and not differences:
            scale = rng.random(len(targets))
        partners, shares = picks.get(f"{head}+"), None
        if partners is not None:
            # IES eq. 6: each of the two is weighted by the other's rank.
            own, other = pool.ranks[picks[head] % len(pool.values)], pool.ranks[partners % len(pool.values)]
            shares = other / (own + other)
        differences.append(Difference(picks[head], picks[tail], scale, partners, shares))
    return Mutation(picks[strategy.base], differences)


def _pick_parts(
    strategy: Strategy, pool: Pool, targets: Ints, top_shares: Floats, rng: np.random.Generator
) -> dict[str, Ints]:
    size, count = len(pool.values), len(targets)
    picks = {"target": targets}
    if "better" in strategy.parts:
        own = pool.values[targets] if pool.outsiders is None else pool.outsiders
        betters = np.searchsorted(pool.values[pool.order], own)
        picks["better"] = pool.order[(rng.random(count) * np.where(betters > 0, betters, size)).astype(int)]
    drawn = strategy.random_parts + [f"{head}+" for head in strategy.random_heads if pool.ends == "blended"]
    table = np.empty((len(picks) + len(drawn), count), dtype=int)
    table[: len(picks)] = list(picks.values())
    sizes, odds = np.array([size + pool.archived * (part[0] == "a") for part in drawn]), _EVEN_ODDS
    if pool.ends == "ranked":
        favoured = np.array([part in (strategy.base, *strategy.random_heads) for part in drawn])
        odds = np.where(favoured[:, None], 1 - pool.ranks / size, 1.0)
    draw_distinct(table, sizes, odds, kernel_state(rng))
    picks.update(zip(drawn, table[len(picks) :], strict=True))
    if "best" in strategy.parts:
        picks["best"] = np.full(count, pool.values.argmin())
    if "elite" in strategy.parts:
        picks["elite"] = pool.order[(rng.random(count) ** 3 * size).astype(int)]
    if "pbest" in strategy.parts:
        picks["pbest"] = _pick_pbest(pool, targets, top_shares, rng)
    if strategy.ordered:
        three = np.stack([picks["pbest"], picks["r1"], picks["r2"]])
        picks["pbest"], picks["r1"], picks["r2"] = np.take_along_axis(three, pool.values[three].argsort(axis=0), axis=0)
    return picks


def _pick_pbest(pool: Pool, targets: Ints, top_shares: Floats, rng: np.random.Generator) -> Ints:
    counts = np.maximum(np.rint(top_shares * len(pool.values)), 2).astype(int)
    places = (rng.random(len(targets)) * counts).astype(int)
    if pool.pbest_is_other:
        others = (places + 1 + (rng.random(len(targets)) * (counts - 1)).astype(int)) % counts
        places = np.where(pool.order[places] == targets, others, places)
    return pool.order[places]


@kernel
def draw_distinct(table: Ints, sizes: Ints, odds: Floats, state: Ints) -> None:
    """Fill the last len(sizes) rows so that no column repeats an index, as far as the sizes allow.

    Row k draws below sizes[k], and keeps index j with probability odds[k, j] if there is such an entry.
    """
    given = len(table) - len(sizes)
    for column in range(table.shape[1]):
        for k in range(len(sizes)):
            for _ in range(200):
                index = table[given + k, column] = int(uniform(state) * sizes[k])
                repeats = False
                for earlier in range(given + k):
                    repeats |= table[earlier, column] == index
                if not repeats and (index >= odds.shape[1] or uniform(state) < odds[k, index]):
                    break
