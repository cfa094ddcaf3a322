"""NMR distance bounds: CYANA's .upl and .lol, XPLOR's and CNS's .tbl, and NEF."""

import math
import re
import warnings
from collections.abc import Iterator
from itertools import product

import gemmi

from psp._support.errors import InputWarning
from psp.formats.restraints.entries import Context, Entry, Site, residue_letter
from psp.restraints.model import RestraintSource

CYANA_SIGNATURE = re.compile(
    r"^[ \t]*-?\d+[ \t]+c?[A-Z]{3}\S?[ \t]+[A-Z]\S*[ \t]+-?\d+[ \t]+c?[A-Z]{3}\S?[ \t]+[A-Z]\S*[ \t]+\d", re.MULTILINE
)
XPLOR_SIGNATURE = re.compile(r"^[ \t]*assi\w*\s*\(", re.MULTILINE | re.IGNORECASE)
NEF_SIGNATURE = re.compile(r"^[ \t]*save_nef_", re.MULTILINE)
_CLOSEST_PROTONS = 2.0  # Å; a file with no bound above this lists lower limits
_MOST_ALTERNATIVES = 1000


def read_cyana(context: Context) -> RestraintSource:
    """A limit of 0 makes a line an alternative to the one before."""
    entries: list[Entry] = []
    for line, text in context.file.lines():
        if not (words := text.partition("#")[0].split()):
            continue
        if len(words) < 7:
            raise context.file.error(
                "expected two atoms, each as number, residue and name, and a limit. Complete the line.", line
            )
        first, second = (context.site(words[k], line, words[k + 2], words[k + 1]) for k in (0, 3))
        limit = context.number(words[6], line)
        if limit == 0 and entries:
            entries.append(entries[-1]._replace(line=line, first=first, second=second))
        else:
            entries.append(
                Entry(line, first, second, 0, limit, context.number(words[7], line) if words[7:] else 1, group=line)
            )
    if context.file.name.lower().removesuffix(".gz").endswith(".lol") or all(
        entry.upper <= _CLOSEST_PROTONS for entry in entries
    ):
        return context.listed(
            [entry._replace(lower=entry.upper, upper=math.inf) for entry in entries], "CYANA lower limits"
        )
    return context.listed(entries, "CYANA upper limits")


def read_xplor(context: Context) -> RestraintSource:
    entries = []
    for number, (line, tokens) in enumerate(_statements(context)):
        selections, figures = [], list[float]()
        while tokens:
            if tokens[-1] == "(":
                selections.append(_selection(context, tokens, line))
            elif re.fullmatch(r"[-+.\d]+(E[-+]?\d+)?", token := tokens.pop()):
                if len(selections) != 2 and not figures:
                    raise context.file.error(
                        "this restrains no pair of atoms, and psp takes only distances. Remove it.", line
                    )
                figures.append(context.number(token, line))
        if len(figures) < 3 or len(selections) % 2:
            raise context.file.error(
                "expected two selections, a distance and its two margins. Complete the statement.", line
            )
        distance, below, above = figures[:3]
        for firsts, seconds in zip(selections[::2], selections[1::2], strict=True):
            entries += [
                Entry(line, *pair, max(distance - below, 0), distance + above, group=number)
                for pair in product(firsts, seconds)
            ]
    return context.listed(entries, "XPLOR distance restraints")


def _statements(context: Context) -> Iterator[tuple[int, list[str]]]:
    """Each `assign` with its line, and its tokens in reverse."""
    text = re.sub(r"![^\n]*|\{[^{}]*}", lambda comment: "\n" * comment[0].count("\n"), context.file.text()).upper()
    start, tokens = 0, list[str]()
    for line, content in enumerate([*text.split("\n"), "ASSIGN"], start=1):
        for token in re.findall(r'"[^"]*"|[()]|[^\s()=]+', content):
            if token.startswith("ASSI"):
                if start:
                    yield start, tokens[::-1]
                start, tokens = line, []
            else:
                tokens.append(token.strip('" '))


def _selection(context: Context, tokens: list[str], line: int) -> list[Site]:
    """The atoms that a bracketed selection names."""
    options = _alternatives(context, tokens, line, depth=0)
    if not all("RESI" in option and "NAME" in option for option in options):
        raise context.file.error("each selection must give a resid and a name. Spell out the atoms.", line)
    return [
        context.site(option["RESI"], line, option["NAME"], option.get("RESN", ""), option.get("SEGI", ""))
        for option in options
    ]


def _alternatives(context: Context, tokens: list[str], line: int, depth: int) -> list[dict[str, str]]:
    """A selection as alternatives, each a set of conditions. Consumes it from its opening bracket on."""
    tokens.pop()
    finished, current = list[dict[str, str]](), [dict[str, str]()]
    while tokens and depth < 20 and len(finished) + len(current) < _MOST_ALTERNATIVES:
        if tokens[-1] == "(":
            current = [own | inner for own, inner in product(current, _alternatives(context, tokens, line, depth + 1))]
        elif (token := tokens.pop()) == ")":
            return finished + current
        elif token == "OR":
            finished, current = finished + current, [{}]
        elif token[:4] in ("RESI", "RESN", "NAME", "SEGI") and tokens:
            value = tokens.pop()
            current = [own | {token[:4]: value} for own in current]
        elif token != "AND":
            raise context.file.error(
                f"psp cannot select atoms by {token[:30]!r}. Use segid, resid, resname and name.", line
            )
    raise context.file.error("this selection is not closed, or is too intricate. Check its brackets.", line)


def read_nef(context: Context) -> RestraintSource:
    """Residues are placed by the file's own sequence when that holds the target, whatever their numbers."""
    try:
        block = gemmi.cif.read_string(context.file.text().encode("ascii", "replace").decode())[0]
    except (ValueError, RuntimeError, IndexError) as error:
        raise context.file.error(f"cannot read this NEF file ({error}). Check that it is whole.") from None
    frames = [item.frame for item in block if item.frame]
    places = _nef_places(context, [row for frame in frames for _, row in _nef_rows(frame, "_nef_sequence.")])
    entries = [
        _nef_entry(context, row, line, frame.name, places)
        for frame in frames
        for line, row in _nef_rows(frame, "_nef_distance_restraint.")
    ]
    entries.sort(key=lambda entry: str(entry.group))
    source = context.listed(entries, "NEF distance restraints")
    if others := [frame.name for frame in frames if re.match("nef_(dihedral|rdc)_restraint", frame.name)]:
        warnings.warn(
            f"{context.file.name}: psp takes only distances, so it leaves out {', '.join(others)}",
            InputWarning,
            stacklevel=2,
        )
    return source


def _nef_rows(frame: gemmi.cif.Block, category: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row without its empty fields, and the line of its loop."""
    for item in frame:
        if item.loop and item.loop.tags[0].startswith(category):
            names, values = [tag.removeprefix(category) for tag in item.loop.tags], item.loop.values
            for start in range(0, len(values), len(names)):
                fields = zip(names, values[start : start + len(names)], strict=True)
                yield (
                    item.line_number,
                    {name: gemmi.cif.as_string(value) for name, value in fields if not gemmi.cif.is_null(value)},
                )


def _nef_places(context: Context, residues: list[dict[str, str]]) -> dict[tuple[str, str], str]:
    start = "".join(residue_letter(row.get("residue_name", "X")) for row in residues).find(context.sequence)
    keys = [(row.get("chain_code", ""), row.get("sequence_code", "")) for row in residues]
    return {key: str(place - start + context.first_residue) for place, key in enumerate(keys)} if start >= 0 else {}


def _nef_entry(
    context: Context, row: dict[str, str], line: int, frame: str, places: dict[tuple[str, str], str]
) -> Entry:
    sites = []
    for end in "12":
        chain, code = row.get(f"chain_code_{end}", ""), row.get(f"sequence_code_{end}", "")
        sites.append(
            context.site(
                places.get((chain, code), code),
                line,
                row.get(f"atom_name_{end}", ""),
                row.get(f"residue_name_{end}", ""),
                chain,
            )
        )
    target, margin, weight = (
        context.number(row.get(name, default), line)
        for name, default in (("target_value", "0"), ("target_value_uncertainty", "0"), ("weight", "1"))
    )
    if "lower_limit" in row or "upper_limit" in row:
        lower, upper = (
            context.number(row[name], line) if name in row else default
            for name, default in (("lower_limit", 0), ("upper_limit", math.inf))
        )
    else:
        lower, upper = target - margin, target + margin
    return Entry(line, sites[0], sites[1], lower, upper, weight, group=(frame, row.get("restraint_id", str(row))))
