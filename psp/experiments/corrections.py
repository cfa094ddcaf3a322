"""The changes that have altered a method's results, so that older stored runs are not taken for its present ones.

A job's key holds only what the user asked for, which such a change leaves alone. So a job is also stored under its
method's revision: the number of these corrections that it has had.
"""

from functools import cache
from typing import NamedTuple

from psp.evolve.registry import Entry, host_and_options
from psp.search.plan import PROTEIN_METHODS


class Correction(NamedTuple):
    change: str  # what the method does since, to follow "it now"
    option: str | None = None  # if only this option's default changed, a name that gives the option is unaffected


_WITH_REPLACEMENT = Correction("draws the parents of current-to-rand/1 with replacement", option="distinct")

# By the name in the registry, oldest first. They hold under any prefix or alias. Only ever append to a list.
_CORRECTIONS = {
    "deie": [Correction("is staged by entropy=ratio, and not by entropy=all", option="entropy")],
    "code": [_WITH_REPLACEMENT],
    "de-m": [_WITH_REPLACEMENT],
    "glcde": [Correction("takes current-to-rand/1 from its paper's supplement")],
    "l-srtde": [Correction("stores each success at once")],
}


@cache
def corrections_of(method: str) -> list[Correction]:
    """Those that bear on a method as a pipeline names it, such as `esm-deie:learning=5`, oldest first."""
    protein_methods = {name: Entry(entry.factory, entry.summary) for name, entry in PROTEIN_METHODS.items()}
    host, options = host_and_options(method, extra=protein_methods)
    return [correction for correction in _CORRECTIONS.get(host, []) if correction.option not in options]


def revision_of(method: str) -> int:
    """0 for a method that gives the results of psp 0.1.0's."""
    return len(corrections_of(method))
