"""The `assign` statements of XPLOR and CNS (.tbl): two selections of atoms, a distance and its margins."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import product

from psp.formats.restraints.context import Context, shortened
from psp.formats.restraints.entries import Entry, Site
from psp.formats.restraints.listing import listed_source
from psp.restraints.model import RestraintSource

Tokens = deque[str]  # in upper case; parsing consumes them from the left
Conditions = dict[str, str]  # what one atom must satisfy, by keyword: {"RESI": "4", "NAME": "HN"}

_SIGNATURE = re.compile(r"^[ \t]*assi\w*\s*\(", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"![^\n]*|\{[^{}]*}")
_TOKEN = re.compile(r'"[^"]*"|[()]|[^\s()=]+')
_FIGURE = re.compile(r"[-+.\d]+(E[-+]?\d+)?")
_KEYWORDS = ("RESI", "RESN", "NAME", "SEGI")  # only a keyword's first four letters count

# Limits on one selection, so that a damaged file cannot exhaust the stack or the memory.
_DEEPEST_NESTING = 20
_MOST_ALTERNATIVES = 1000


def is_xplor(context: Context) -> bool:
    """Does any line open with `assign (`?"""
    return _SIGNATURE.search(context.text) is not None


def read_xplor(context: Context) -> RestraintSource:
    """One restraint for each statement. The atom pairs that it selects are alternatives."""
    entries = []
    for number, (line, tokens) in enumerate(_statements(context.text)):
        selections, figures = _read_statement(context, tokens, line)
        distance, below, above = figures[:3]
        lower = max(distance - below, 0)
        upper = distance + above

        for first_sites, second_sites in zip(selections[::2], selections[1::2], strict=True):
            for first, second in product(first_sites, second_sites):
                entries.append(Entry(line, first, second, lower=lower, upper=upper, group=number))
    return listed_source(context, entries, "XPLOR distance restraints")


def _statements(text: str) -> Iterator[tuple[int, Tokens]]:
    """The line on which each `assign` stands, and the tokens from there to the next."""
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)  # lines keep their numbers

    start = None
    tokens = Tokens()
    for line, content in enumerate(text.upper().split("\n"), start=1):
        for token in _TOKEN.findall(content):
            if not token.startswith("ASSI"):
                tokens.append(token.strip('" '))
                continue
            if start is not None:
                yield start, tokens
            start = line
            tokens = Tokens()
    if start is not None:
        yield start, tokens


def _read_statement(context: Context, tokens: Tokens, line: int) -> tuple[list[list[Site]], list[float]]:
    """A statement's selections, which come in pairs, and its three or more figures."""
    selections = []
    figures: list[float] = []
    while tokens:
        token = tokens.popleft()
        if token == "(":
            selections.append(_read_selection(context, tokens, line))
        elif _FIGURE.fullmatch(token):
            if not figures and len(selections) != 2:
                raise context.file.error(
                    "this restrains no pair of atoms, and psp takes only distances. Remove it.", line
                )
            figures.append(context.number(token, line))

    if len(figures) < 3 or len(selections) % 2:
        raise context.file.error(
            "expected two selections, a distance and its two margins. Complete the statement.", line
        )
    return selections, figures


def _read_selection(context: Context, tokens: Tokens, line: int) -> list[Site]:
    """The atoms that a selection names, from just after its opening bracket."""
    alternatives = _read_alternatives(context, tokens, line, depth=0)
    if not all("RESI" in conditions and "NAME" in conditions for conditions in alternatives):
        raise context.file.error("each selection must give a resid and a name. Spell out the atoms.", line)
    return [
        context.site(
            conditions["RESI"],
            line,
            atom=conditions["NAME"],
            residue=conditions.get("RESN", ""),
            chain=conditions.get("SEGI", ""),
        )
        for conditions in alternatives
    ]


def _read_alternatives(context: Context, tokens: Tokens, line: int, depth: int) -> list[Conditions]:
    """Consume the tokens up to the closing bracket, and multiply them out into an OR of ANDs."""
    finished: list[Conditions] = []  # the alternatives before the last OR
    current: list[Conditions] = [{}]
    while tokens and depth < _DEEPEST_NESTING and len(finished) + len(current) < _MOST_ALTERNATIVES:
        token = tokens.popleft()
        if token == ")":
            return finished + current

        if token == "(":
            nested = _read_alternatives(context, tokens, line, depth=depth + 1)
            current = [outer | inner for outer, inner in product(current, nested)]
        elif token == "OR":
            finished += current
            current = [{}]
        elif token[:4] in _KEYWORDS and tokens:
            condition = {token[:4]: tokens.popleft()}
            current = [conditions | condition for conditions in current]
        elif token != "AND":
            raise context.file.error(
                f"psp cannot select atoms by {shortened(token)!r}. Use segid, resid, resname and name.", line
            )
    raise context.file.error("this selection is not closed, or is too intricate. Check its brackets.", line)
