"""From members to trials, and from evaluated trials back to members."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.archives import BeatenArchive, SuccessArchive
from psp.evolve.run import Run, Trials
from psp.evolve.space import Repair
from psp.evolve.state import State
from psp.evolve.strategies import Ends, Pool, Strategy, pick_mutation


class Parameters(NamedTuple):
    """For each trial."""

    f: Floats
    cr: Floats
    top_shares: Floats | None = None  # pbest's p
    scales: Floats | None = None  # (trials, differences), where these do not all take F
    pbest_is_other: bool = False


class Breeder(State):
    """How parents are found. The prefixes ies-, rank- and esm- set `ends` and `successes` of any method's breeder."""

    def __init__(self, repair: Repair = "redraw", archive_rate: float = 0, ties_win: bool = True):
        self.repair, self.ties_win = repair, ties_win
        self.beaten = BeatenArchive(archive_rate) if archive_rate else None
        self.successes: SuccessArchive | None = None
        self.ends: Ends = "uniform"

    def start(self, run: Run) -> None:
        for archive in (self.beaten, self.successes):
            if archive:
                archive.start(run)

    def breed(
        self, run: Run, targets: Ints, strategies: Sequence[Strategy], kinds: Ints, parameters: Parameters,
        among: slice = slice(None), guests: Floats | None = None,
    ) -> Trials:  # fmt: skip
        """One trial per target, by strategies[kind]. Parents are `among` the members, or guests, or archived."""
        parents, values = run.members[among], run.values[among]
        guests = self.beaten.members if self.beaten else guests
        if guests is not None:
            parents = np.concatenate([parents, guests])
        pool = Pool(values, len(parents) - len(values), self.ends, parameters.pbest_is_other)
        own, cr, mutants = targets - (among.start or 0), parameters.cr, run.members[targets]
        for kind, strategy in enumerate(strategies):
            rows = slice(None) if len(strategies) == 1 else (kinds == kind).nonzero()[0]
            mutants[rows] = self._mutate(run, strategy, parents, pool, own[rows], targets[rows], parameters, rows)
            if not strategy.crossed:
                cr = np.where(kinds == kind, 1.0, cr)
        mates = self.successes.own_parts(run, targets)[0] if self.successes else run.members[targets]
        candidates = run.space.cross(mates, mutants, cr, self.repair, run.rng)
        return Trials(
            targets, kinds, parameters.f, parameters.cr, candidates, np.full(len(own), np.inf), np.zeros(len(own))
        )

    def _mutate(
        self,
        run: Run,
        strategy: Strategy,
        parents: Floats,
        pool: Pool,
        own: Ints,
        targets: Ints,
        parameters: Parameters,
        rows: slice | Ints,
    ) -> Floats:
        count = len(strategy.differences)
        scales = [parameters.f[rows]] * count if parameters.scales is None else list(parameters.scales[rows, -count:].T)
        shares = scales[0] if parameters.top_shares is None else parameters.top_shares[rows]
        mutants = run.space.combine(parents, pick_mutation(strategy, pool, own, scales, shares, run.rng), run.rng)
        if self.successes and (stagnant := self.successes.are_stagnant(run, targets)).any():
            # ESM eq. 5: every part but the target's own is played by an archived success.
            outsiders, values = self.successes.own_parts(run, targets[stagnant])
            parents = np.concatenate([self.successes.members, outsiders])
            places, scales = np.arange(len(self.successes.values), len(parents)), [scale[stagnant] for scale in scales]
            archive = Pool(self.successes.values, 0, self.ends, outsiders=values)
            mutants[stagnant] = run.space.combine(
                parents, pick_mutation(strategy, archive, places, scales, shares[stagnant], run.rng), run.rng
            )
        return mutants

    def compete(self, run: Run, trials: Trials, limits: Floats) -> Bools:
        """Let evaluated trials that beat their limits replace their targets. Sets the trials' gains."""
        before = run.values[trials.targets]
        improved = trials.values < before
        np.subtract(before, trials.values, out=trials.gains, where=improved)
        if self.beaten:
            self.beaten.add(run, run.members[trials.targets[improved]])
        if self.successes:
            self.successes.add(run, trials.candidates[improved], trials.values[improved])
        accepted = trials.values <= limits if self.ties_win else trials.values < limits
        run.replace(trials.targets, trials.candidates, trials.values, accepted)
        return accepted


def against_nearest(trials: Trials, distances: Floats) -> Trials:
    """Crowding: turn trials on the members nearest to them, and keep only the best challenger of each."""
    nearest, order = distances.argmin(axis=1), np.argsort(trials.values, kind="stable")
    winners = order[np.unique(nearest[order], return_index=True)[1]]
    challengers = trials[winners]
    challengers.targets = nearest[winners]
    return challengers
