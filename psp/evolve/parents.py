"""Picking the members that play a strategy's roles, for a whole generation at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from psp._kernels.jit import kernel
from psp._kernels.randomness import kernel_state, uniform
from psp._support.arrays import Floats, Ints
from psp.evolve.space import Difference, Mutation
from psp.evolve.strategies import ORDERED_ROLES, Strategy, may_be_archived

# How the base and the heads of random differences are drawn: plainly, by rank (Gong and Cai 2013), or with
# each head a blend of two members (IES).
Ends = Literal["uniform", "ranked", "blended"]

_EVEN_ODDS = np.ones((0, 0))  # for draw_distinct: no index is ever refused
_FEWEST_PBEST = 2
_MOST_DRAWS = 200  # for one role; a population with fewer members than roles must repeat some


@dataclass(frozen=True)
class Pool:
    """The members to pick from: those with `values`, and then `archived` more. Indices count from 0."""

    values: Floats
    archived: int = 0
    ends: Ends = "uniform"
    pbest_is_other: bool = False  # than the target
    outsiders: Floats | None = None  # the values of targets that are not in the pool, and are numbered after it

    @cached_property
    def order(self) -> Ints:
        """The members' indices, best first."""
        return np.argsort(self.values, kind="stable")

    @cached_property
    def ranks(self) -> Ints:
        """Each member's rank, which is 1 for the best."""
        return np.argsort(self.order) + 1


def pick_mutation(
    strategy: Strategy,
    pool: Pool,
    targets: Ints,
    *,
    scales: Sequence[Floats],
    top_shares: Floats,
    rng: np.random.Generator,
) -> Mutation:
    """Pick the parents of one mutant for each target.

    Parameters
    ----------
    targets : ndarray, shape (n,)
        Indices into the pool.
    scales : sequence of ndarray, shape (n,)
        The F of each of the strategy's differences.
    top_shares : ndarray, shape (n,)
        The share of the pool from which pbest is drawn.
    """
    picks = _pick_roles(strategy, pool, targets, top_shares, rng)

    differences: list[Difference] = []
    for (head, tail), scale in zip(strategy.differences, scales, strict=True):
        if strategy.random_first_scale and not differences:
            scale = rng.random(len(targets))
        partners = picks.get(_partner_of(head))
        shares = None if partners is None else _head_shares(pool, picks[head], partners)
        differences.append(Difference(picks[head], picks[tail], scale, partners=partners, head_shares=shares))
    return Mutation(picks[strategy.base], differences)


def _partner_of(head: str) -> str:
    """The role of the member that IES blends with a head."""
    return f"{head}+"


def _head_shares(pool: Pool, heads: Ints, partners: Ints) -> Floats:
    """IES eq. 6: each of the two is weighted by the other's rank. An archived parent borrows a member's rank."""
    head_ranks = pool.ranks[heads % len(pool.values)]
    partner_ranks = pool.ranks[partners % len(pool.values)]
    return partner_ranks / (head_ranks + partner_ranks)


def _pick_roles(
    strategy: Strategy, pool: Pool, targets: Ints, top_shares: Floats, rng: np.random.Generator
) -> dict[str, Ints]:
    # The random members differ from those that are picked before them, and may equal those picked after.
    picks = {"target": targets}
    if "better" in strategy.parts:
        picks["better"] = _pick_better(pool, targets, rng)

    picks |= _pick_random(strategy, pool, taken=list(picks.values()), rng=rng)

    if "best" in strategy.parts:
        picks["best"] = np.full(len(targets), pool.values.argmin())
    if "elite" in strategy.parts:
        places = rng.random(len(targets)) ** 3 * len(pool.values)  # BeSD's bias to the best
        picks["elite"] = pool.order[places.astype(int)]
    if "pbest" in strategy.parts:
        picks["pbest"] = _pick_pbest(pool, targets, top_shares, rng)

    if strategy.ordered:
        drawn = np.stack([picks[role] for role in ORDERED_ROLES])
        ascending = np.take_along_axis(drawn, pool.values[drawn].argsort(axis=0), axis=0)
        picks.update(zip(ORDERED_ROLES, ascending, strict=True))
    return picks


def _pick_better(pool: Pool, targets: Ints, rng: np.random.Generator) -> Ints:
    target_values = pool.values[targets] if pool.outsiders is None else pool.outsiders
    better_counts = np.searchsorted(pool.values[pool.order], target_values)
    choices = np.where(better_counts > 0, better_counts, len(pool.values))  # the best member may take anyone
    return pool.order[(rng.random(len(targets)) * choices).astype(int)]


def _pick_random(strategy: Strategy, pool: Pool, taken: list[Ints], rng: np.random.Generator) -> dict[str, Ints]:
    size = len(pool.values)
    roles = strategy.random_parts
    if pool.ends == "blended":
        roles = roles + [_partner_of(head) for head in strategy.random_heads]
    sizes = np.array([size + pool.archived if may_be_archived(role) else size for role in roles], dtype=int)

    odds = _EVEN_ODDS
    if pool.ends == "ranked":
        favoured = np.array([role in (strategy.base, *strategy.random_heads) for role in roles])
        odds = np.where(favoured[:, None], 1 - pool.ranks / size, 1.0)

    table = np.empty((len(taken) + len(roles), len(taken[0])), dtype=int)
    table[: len(taken)] = taken
    draw_distinct(table, sizes, odds, kernel_state(rng))
    return dict(zip(roles, table[len(taken) :], strict=True))


def _pick_pbest(pool: Pool, targets: Ints, top_shares: Floats, rng: np.random.Generator) -> Ints:
    counts = np.maximum(np.rint(top_shares * len(pool.values)), _FEWEST_PBEST).astype(int)
    places = (rng.random(len(targets)) * counts).astype(int)
    if pool.pbest_is_other:
        steps = 1 + (rng.random(len(targets)) * (counts - 1)).astype(int)
        places = np.where(pool.order[places] == targets, (places + steps) % counts, places)
    return pool.order[places]


@kernel
def draw_distinct(table: Ints, sizes: Ints, odds: Floats, state: Ints) -> None:
    """Fill the last len(sizes) rows so that no column repeats an index, as far as the sizes allow.

    Row k draws below sizes[k], and keeps index j with probability odds[k, j] if there is such an entry.
    """
    given = len(table) - len(sizes)
    for column in range(table.shape[1]):
        for k in range(len(sizes)):
            for _ in range(_MOST_DRAWS):
                index = int(uniform(state) * sizes[k])
                table[given + k, column] = index

                repeats = False
                for earlier in range(given + k):
                    repeats |= table[earlier, column] == index
                if repeats:
                    continue
                if index >= odds.shape[1] or uniform(state) < odds[k, index]:
                    break
