"""Every method by name, with the prefixes that change one, and those that other packages add."""

import difflib
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import entry_points
from typing import Any, Literal, NamedTuple

from psp._support.errors import InputError
from psp.evolve import strategies as named
from psp.evolve.archives import SuccessArchive
from psp.evolve.methods import de, ensembles, shade
from psp.evolve.methods.besd import Besd
from psp.evolve.methods.deie import Deie
from psp.evolve.methods.glcde import Glcde
from psp.evolve.methods.hybrid import Hybrid
from psp.evolve.methods.j2020 import J2020
from psp.evolve.methods.lsrtde import Lsrtde
from psp.evolve.options import check_options, options_of, split_specification
from psp.evolve.run import Method
from psp.evolve.strategies import Ends
from psp.evolve.underestimate import Underestimation

PLUGIN_GROUP = "psp.methods"


class Entry(NamedTuple):
    factory: Callable[..., Method]
    summary: str


_CLASSIC = {
    "rand-1": named.RAND_1,
    "rand-2": named.RAND_2,
    "best-1": named.BEST_1,
    "best-2": named.BEST_2,
    "current-to-best-1": named.CURRENT_TO_BEST_1,
    "current-to-rand-1": named.CURRENT_TO_RAND_1,
    "rand-to-best-1": named.RAND_TO_BEST_1,
    "better-1": named.BETTER_1,
    "current-to-better-1": named.CURRENT_TO_BETTER_1,
    "rand-to-better-1": named.RAND_TO_BETTER_1,
}
METHODS = {
    "hybrid": Entry(Hybrid, "the default for proteins: the papers' parts, with every trial minimised"),
    "deie": Entry(Deie, "DEIE: stages set by the entropy of moves between Markov states"),
    "glcde": Entry(Glcde, "GLCDE: global and local phases, and an adaptive underestimate"),
    **{f"de-{name}": Entry(partial(de.classic, strategy), "classic DE") for name, strategy in _CLASSIC.items()},
    "de-m": Entry(ensembles.de_m, "one of CoDE's three strategies at random"),
    "jde": Entry(de.jde, "jDE: members inherit F and CR"),
    "jade": Entry(shade.jade, "JADE: current-to-pbest with an archive"),
    "sade": Entry(ensembles.sade, "SaDE: four strategies, dealt by success"),
    "code": Entry(ensembles.code, "CoDE: three trials for each target"),
    "epsde": Entry(ensembles.epsde, "EPSDE: members keep a successful strategy, F and CR"),
    "shade": Entry(shade.shade, "SHADE: a memory of successful F and CR"),
    "shade-m": Entry(shade.shade_m, "SHADE with one of four pbest strategies at random"),
    "l-shade": Entry(shade.l_shade, "L-SHADE: SHADE with a shrinking population"),
    "jso": Entry(shade.jso, "jSO: L-SHADE with F and CR staged by time"),
    "j2020": Entry(J2020, "j2020: a big and a small jDE population"),
    "ejade": Entry(shade.ejade, "EJADE: JADE with CR by rank and a shrinking population"),
    "besd": Entry(Besd, "BeSD: steps along Bezier curves"),
    "eb-shade": Entry(shade.eb_shade, "EBSHADE: SHADE with ordered differences"),
    "ebl-shade": Entry(shade.ebl_shade, "EBLSHADE: L-SHADE with ordered differences"),
    "l-srtde": Entry(Lsrtde, "L-SRTDE: F and greed set by the success rate"),
}
# The papers' names for the same methods on proteins, and other spellings.
ALIASES = {
    "deie-v1": "deie:only=rand",
    "deie-v2": "deie:only=best",
    "glcea": "glcde",
    "coea": "code",
    "saea": "sade",
    "ums-coea": "ums-code:slope=first",
    "ums-shaea": "ums-shade:slope=first",
    "rank-de": "rank-de-rand-1",
    "lshade": "l-shade",
    "lsrtde": "l-srtde",
    "ebshade": "eb-shade",
    "eblshade": "ebl-shade",
}


def _with_ums(
    host: de.DifferentialEvolution, slope: float | Literal["first", "adaptive"] = 10_000, audit: bool = False
) -> str | None:
    if isinstance(host, Deie | Hybrid) or isinstance(host.selection, Underestimation):
        return "it already has its own way to choose among strategies"
    if host.strategies == (named.CURRENT_TO_PBEST_1,):
        host.strategies = named.PBEST_POOL
    if len(host.strategies) == 1:
        return "it has a single strategy, so there is nothing to choose among"
    host.selection = Underestimation("centre", slope, audit)
    return None


def _with_ends(ends: Ends, host: de.DifferentialEvolution) -> str | None:
    if not any(strategy.random_heads for strategy in host.strategies):
        return "its mutation has no difference of two random members"
    if host.breeder.ends != "uniform":
        return "ies- and rank- both decide the head of each difference"
    host.breeder.ends = ends
    return None


def _with_esm(host: de.DifferentialEvolution, patience: int = 120, stand_in: bool = False) -> str | None:
    if host.breeder.successes:
        return "it already has the archive"
    host.breeder.successes = SuccessArchive(patience, stand_in)
    return None


class Prefix(NamedTuple):
    apply: Callable[..., str | None]  # changes the host, or returns why it cannot
    summary: str


PREFIXES = {
    "ums": Prefix(_with_ums, "UMS: a trial by every strategy, and the lowest underestimate is evaluated"),
    "ies": Prefix(partial(_with_ends, "blended"), "IES: the head of each difference is a rank-weighted blend of two"),
    "esm": Prefix(_with_esm, "external selection: stagnant members take parents from an archive of successes"),
    "rank": Prefix(partial(_with_ends, "ranked"), "rank-based DE: better members are likelier bases and heads"),
}


def plugins() -> dict[str, Entry]:
    found = {point.name.lower(): point.load() for point in entry_points(group=PLUGIN_GROUP)}
    return {name: Entry(factory, (factory.__doc__ or "").strip().partition("\n")[0]) for name, factory in found.items()}


def create_method(
    specification: str, options: Mapping[str, Any] | None = None, extra: Mapping[str, Entry] | None = None
) -> Method:
    """A new method from text such as `esm-de-best-1:cr=0.5`. `extra` adds the methods of one space."""
    full_name, given = split_specification(specification)
    name, prefixes, known = full_name, list[str](), METHODS | dict(extra or {})
    given |= options or {}
    while name not in known:
        prefix, _, rest = name.partition("-")
        if name in ALIASES:
            name, implied = split_specification(ALIASES[name])
            given = implied | given
        elif name in (added := plugins()):
            known |= added
        elif prefix in PREFIXES and rest:
            name, prefixes = rest, [prefix, *prefixes]
        else:
            similar = difflib.get_close_matches(name, [*known, *ALIASES], 1)
            hint = f"Did you mean {similar[0]}? " if similar else ""
            raise InputError(f"there is no method {full_name!r} here. {hint}`psp methods` lists them.")
    parameters = [
        options_of(known[name].factory),
        *(dict([*options_of(PREFIXES[p].apply).items()][1:]) for p in prefixes),
    ]
    check_options(full_name, {key: value for group in parameters for key, value in group.items()}, given)
    own, *others = ({key: given[key] for key in group if key in given} for group in parameters)
    method = known[name].factory(**own)
    for prefix, settings in zip(prefixes, others, strict=True):
        is_host = isinstance(method, de.DifferentialEvolution)
        reason = (
            PREFIXES[prefix].apply(method, **settings) if is_host else "it does not draw parents from one population"
        )
        if reason:
            raise InputError(f"{prefix}- makes no sense on {name} in {full_name}: {reason}. Choose another host.")
    return method
