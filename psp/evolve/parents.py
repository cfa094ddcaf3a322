"""Picking the members that play a strategy's roles, for a whole generation at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from psp._kernels.generators import Address, generator_address, next_uniform
from psp._kernels.jit import inline, inner, kernel
from psp._kernels.randomness import new_state, uniform
from psp._support.arrays import Floats, Ints
from psp.evolve.space import Difference, Mutation
from psp.evolve.strategies import ORDERED_ROLES, Strategy, may_be_archived

# How the base and the heads of random differences are drawn: plainly, by rank (Gong and Cai 2013), or with
# each head a blend of two members (IES).
Ends = Literal["uniform", "ranked", "blended"]

# The ways of drawing a role, in the order in which they are drawn.
_TARGET, _BETTER, _MEMBER, _MEMBER_OR_ARCHIVED, _BEST, _ELITE, _PBEST = range(7)
_NAMED_WAYS = {"target": _TARGET, "better": _BETTER, "best": _BEST, "elite": _ELITE, "pbest": _PBEST}

_EVEN_ODDS = np.ones((0, 0))  # no index is ever refused
_NO_ORDER = np.zeros(0, dtype=np.int64)
_NO_VALUES = np.zeros(0)
_FEWEST_PBEST = 2
_MOST_DRAWS = 200  # for one role; a population with fewer members than roles must repeat some


@dataclass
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
        return self.values.argsort(kind="stable")

    @cached_property
    def ranks(self) -> Ints:
        """Each member's rank, which is 1 for the best."""
        return np.argsort(self.order) + 1


class _Cast(NamedTuple):
    """A strategy's roles as the rows of a table of picks."""

    rows: dict[str, int]
    ways: Ints  # of drawing each row
    needs_order: bool


@lru_cache
def _cast(strategy: Strategy, ends: Ends) -> _Cast:
    random_roles = strategy.random_parts
    if ends == "blended":
        random_roles = random_roles + [_partner_of(head) for head in strategy.random_heads]

    # The random members differ from those that are picked before them, and may equal those picked after.
    before = ["target", *strategy.parts & {"better"}]
    after = [role for role in ("best", "elite", "pbest") if role in strategy.parts]
    roles = [*before, *random_roles, *after]
    ways = [_NAMED_WAYS.get(role, _MEMBER_OR_ARCHIVED if may_be_archived(role) else _MEMBER) for role in roles]
    return _Cast(
        rows={role: row for row, role in enumerate(roles)},
        ways=np.array(ways),
        needs_order=not {_BETTER, _ELITE, _PBEST}.isdisjoint(ways),
    )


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
    rows, ways, needs_order = _cast(strategy, pool.ends)
    picks = _pick_roles(
        ways,
        targets,
        pool.values,
        pool.order if needs_order else _NO_ORDER,
        _NO_VALUES if pool.outsiders is None else pool.outsiders,
        pool.archived,
        _ranked_odds(strategy, pool, rows) if pool.ends == "ranked" else _EVEN_ODDS,
        strategy.distinct,
        top_shares if "pbest" in rows else _NO_VALUES,
        pool.pbest_is_other,
        generator_address(rng),
    )
    if strategy.ordered:
        _sort_three(pool.values, *[picks[rows[role]] for role in ORDERED_ROLES])

    differences: list[Difference] = []
    for (head, tail), scale in zip(strategy.differences, scales, strict=True):
        if strategy.random_first_scale and not differences:
            scale = rng.random(len(targets))
        difference = Difference(picks[rows[head]], picks[rows[tail]], scale)
        if pool.ends == "blended" and head in strategy.random_heads:
            partners = picks[rows[_partner_of(head)]]
            shares = _head_shares(pool, difference.heads, partners)
            difference = difference._replace(partners=partners, head_shares=shares)
        differences.append(difference)
    return Mutation(picks[rows[strategy.base]], differences)


def _partner_of(head: str) -> str:
    """The role of the member that IES blends with a head."""
    return f"{head}+"


def _head_shares(pool: Pool, heads: Ints, partners: Ints) -> Floats:
    """IES eq. 6: each of the two is weighted by the other's rank. An archived parent borrows a member's rank."""
    head_ranks = pool.ranks[heads % len(pool.values)]
    partner_ranks = pool.ranks[partners % len(pool.values)]
    return partner_ranks / (head_ranks + partner_ranks)


def _ranked_odds(strategy: Strategy, pool: Pool, rows: dict[str, int]) -> Floats:
    """(roles, members): the chance that a member is kept when it is drawn for a random role."""
    favoured = np.array([role in (strategy.base, *strategy.random_heads) for role in rows])
    return np.where(favoured[:, None], 1 - pool.ranks / len(pool.values), 1.0)


@kernel
def _pick_roles(
    ways: Ints,
    targets: Ints,
    values: Floats,
    order: Ints,
    outsiders: Floats,
    archived: int,
    odds: Floats,
    distinct: bool,
    top_shares: Floats,
    pbest_is_other: bool,
    generator: Address,
) -> Ints:
    """A row of indices for each role, and a column for each target."""
    picks = np.empty((len(ways), len(targets)), dtype=np.int64)
    for k in range(len(targets)):
        picks[0, k] = targets[k]

    if len(ways) > 1 and ways[1] == _BETTER:
        for k in range(len(targets)):
            own_value = outsiders[k] if len(outsiders) else values[targets[k]]
            picks[1, k] = _draw_better(values, order, own_value, generator)

    _draw_members(picks, ways, len(values), archived, odds, distinct, new_state(generator))

    for row in range(len(ways)):
        if ways[row] == _BEST:
            best = _lowest(values)
            for k in range(len(targets)):
                picks[row, k] = best
        elif ways[row] == _ELITE:
            for k in range(len(targets)):
                picks[row, k] = order[int(next_uniform(generator) ** 3 * len(order))]  # BeSD's bias to the best
        elif ways[row] == _PBEST:
            _draw_pbest(picks[row], order, picks[0], top_shares, pbest_is_other, generator)
    return picks


@inner
def _lowest(values: Floats) -> int:
    lowest = 0
    for member in range(len(values)):
        lowest = member if values[member] < values[lowest] else lowest
    return lowest


@inner
def _draw_better(values: Floats, order: Ints, own_value: float, generator: Address) -> int:
    better_count = 0
    for member in range(len(values)):
        better_count += values[member] < own_value
    choices = better_count if better_count > 0 else len(values)  # the best member may take anyone
    return order[int(next_uniform(generator) * choices)]


@inner
def _draw_members(picks: Ints, ways: Ints, size: int, archived: int, odds: Floats, distinct: bool, state: Ints) -> None:
    """Fill the rows of the random roles.

    With `distinct`, none repeats an index from higher up in its column, as far as the pool's size allows. Role k keeps
    index j with probability odds[k, j], if there is such an entry.
    """
    for column in range(picks.shape[1]):
        for role in range(len(picks)):
            if ways[role] != _MEMBER and ways[role] != _MEMBER_OR_ARCHIVED:
                continue
            choices = size if ways[role] == _MEMBER else size + archived
            for _ in range(_MOST_DRAWS):
                index = int(uniform(state) * choices)
                picks[role, column] = index
                if distinct and _repeats(picks, role, column):
                    continue
                if index >= odds.shape[1] or uniform(state) < odds[role, index]:
                    break


@inline
def _repeats(picks: Ints, role: int, column: int) -> bool:
    row = 0
    while picks[row, column] != picks[role, column]:
        row += 1
    return row < role


@inner
def _draw_pbest(
    picks: Ints, order: Ints, targets: Ints, top_shares: Floats, is_other: bool, generator: Address
) -> None:
    """With `is_other`, a pick that is the target itself moves on to another of the best."""
    for k in range(len(picks)):
        picks[k] = int(next_uniform(generator) * _count_best(top_shares[k], len(order)))

    for k in range(len(picks)):
        place = picks[k]
        if is_other:
            count = _count_best(top_shares[k], len(order))
            step = 1 + int(next_uniform(generator) * (count - 1))
            place = (place + step) % count if order[place] == targets[k] else place
        picks[k] = order[place]


@inline
def _count_best(share: float, size: int) -> int:
    return min(max(int(np.rint(share * size)), _FEWEST_PBEST), size)


@kernel
def _sort_three(values: Floats, first: Ints, second: Ints, third: Ints) -> None:
    """Exchange the picks in each column, so that their values ascend."""
    for earlier, later in ((first, second), (second, third), (first, second)):
        for k in range(len(earlier)):
            if values[later[k]] < values[earlier[k]]:
                earlier[k], later[k] = later[k], earlier[k]
