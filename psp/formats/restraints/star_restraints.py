"""The restraints of NEF and NMR-STAR, which hold the same things under different tags."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from psp.formats.restraints.chains import Placement, Residue, placement, protein_chains, whole_number
from psp.formats.restraints.contents import Contents
from psp.formats.restraints.context import Context, shortened
from psp.formats.restraints.entries import Alternatives, Entry, Site, Term, Torsion, Unusable
from psp.formats.restraints.nucleotides import ON_NUCLEIC_ACIDS
from psp.formats.restraints.numbering import second_chain_error
from psp.formats.restraints.potentials import POTENTIALS, Potential, Values, arc, limits, log_harmonic
from psp.formats.restraints.screening import ON_LIGANDS, OTHER_LINKS
from psp.formats.restraints.star import Row, Star, read_star

# An amide has one group of two protons, though converters mark it as they do one of two methyls.
_AMIDE_GROUPS = {("ASN", "HDX%"): "HD2%", ("ASN", "HDY%"): "HD2%", ("GLN", "HEX%"): "HE2%", ("GLN", "HEY%"): "HE2%"}


class Atom(NamedTuple):
    """One atom of a row, in the file's own words. What the row does not give is empty."""

    chain: str
    code: str
    residue: str
    name: str


class Figures(NamedTuple):
    """The tags under which a list of restraints may give each figure."""

    lower: tuple[str, ...]
    upper: tuple[str, ...]
    target: tuple[str, ...]
    uncertainty: tuple[str, ...]


@dataclass(frozen=True)
class Dialect:
    """Where a format keeps what psp reads. Categories and tags are in lower case."""

    name: str
    signature: re.Pattern[str]
    sequence: Callable[[Star], list[Residue]]
    atom: Callable[[Row, int], Atom]  # of a row's first end, its second, and so on
    restraint_id: Callable[[Row], str]  # rows that share one are alternatives
    combination_id: Callable[[Row], str]  # but for those that share this too, which must all hold
    distances: str
    distance_figures: Figures
    dihedrals: str
    dihedral_figures: Figures
    links: tuple[str, ...]
    unusable: dict[str, str]  # what each category holds, for the warning


def chains_of(star: Star, dialect: Dialect) -> list[list[Residue]]:
    """The file's protein chains, of which the one that most restraints name comes first."""
    residues = dialect.sequence(star)
    uses: Counter[str] = Counter()
    if len({residue.chain for residue in residues}) > 1:
        for category in (dialect.distances, dialect.dihedrals):
            uses.update(dialect.atom(row, 1).chain for row in star.rows(category))
    return protein_chains(residues, uses)


def collect_star(context: Context, text: str, dialect: Dialect, contents: Contents) -> None:
    """Add the distances, dihedrals, disulfides and cis peptides of `text`, and count its other measurements.

    Residues are placed by the file's own sequence if that fits the target, whatever their numbers.
    """
    star = read_star(context.file, text)
    chains = chains_of(star, dialect)
    placed = placement(context, chains)
    residues = {(each.chain, each.code): each for each in dialect.sequence(star)}
    reader = _Reader(context, dialect, placed, residues, {each: chain[0] for chain in chains for each in chain})

    contents.restraints += reader.restraints(star.rows(dialect.distances), reader.distance)
    contents.restraints += reader.restraints(star.rows(dialect.dihedrals), reader.dihedral)
    for category in dialect.links:
        for row in star.rows(category):
            reader.add_link(row, contents)
    if placed:
        _add_sequence(placed, contents)

    for category, kind in dialect.unusable.items():
        for item in star.loops.get(category, ()):
            contents.leave_out(kind, item.line_number, count=item.loop.length())


def _add_sequence(placed: Placement, contents: Contents) -> None:
    """What the sequence itself states, and how it was renumbered."""
    in_target = [(each, placed.numbers[each.code]) for each in placed.residues if each.code in placed.numbers]
    for residue, number in in_target:
        if residue.is_cis:
            contents.add_cis_peptide(residue.line, Site(number))
    if placed.residues[0].linking == "cyclic":
        contents.leave_out(OTHER_LINKS, placed.residues[0].line)

    moved = [(residue, number) for residue, number in in_target if residue.number != number]
    if moved:
        residue, number = moved[0]
        own = residue.code if residue.number is None else residue.number
        contents.notes.append(f"placed by the file's sequence, in which residue {number} is {own}")


@dataclass(frozen=True)
class _Reader:
    context: Context
    dialect: Dialect
    placed: Placement | None
    residues: dict[tuple[str, str], Residue]  # all of the file's, by chain and code
    first_residues: dict[Residue, Residue]  # for each residue of a protein, the first of its chain

    def restraints(self, rows: Iterator[Row], term_of: Callable[[Row], Term]) -> list[Alternatives]:
        """A restraint's rows need not be next to each other."""
        restraints: dict[object, dict[object, list[Term]]] = {}
        for place, row in enumerate(rows):
            alternatives = restraints.setdefault((row.loop, self.dialect.restraint_id(row) or place), {})
            # ARIA also writes the assignments that it rejected or merged, as a list of their own.
            is_used = row.frame.get("aria_used_for_calculation") != "false"
            term = term_of(row) if is_used else Unusable(row.line, "restraints that ARIA marks as not used")
            alternatives.setdefault(self.dialect.combination_id(row) or place, []).append(term)
        return [list(alternatives.values()) for alternatives in restraints.values()]

    def distance(self, row: Row) -> Term:
        sites = self._sites(row, count=2)
        if isinstance(sites, Unusable):
            return sites
        potential = self._potential(row)
        values = self._values(row, self.dialect.distance_figures)
        bounds = limits(potential, values)
        if bounds is None:
            return Unusable(row.line, "distances with no limits")
        target = values.target or 0
        curve = log_harmonic(target) if potential == "log-harmonic" and target > 0 else None
        return Entry(row.line, sites[0], sites[1], max(bounds[0], 0), bounds[1], self._weight(row), curve=curve)

    def dihedral(self, row: Row) -> Term:
        sites = self._sites(row, count=4)
        if isinstance(sites, Unusable):
            return sites
        bounds = arc(self._potential(row), self._values(row, self.dialect.dihedral_figures))
        if bounds is None:
            return Unusable(row.line, "dihedrals without two limits")
        return Torsion(row.line, tuple(sites), *bounds, weight=self._weight(row))

    def add_link(self, row: Row, contents: Contents) -> None:
        atoms = [self.dialect.atom(row, end) for end in (1, 2)]
        is_disulfide = all(atom.name.upper() == "SG" and self._is_in_chain(atom) for atom in atoms)
        sites = self._sites(row, count=2) if is_disulfide else Unusable(row.line, OTHER_LINKS)
        if isinstance(sites, Unusable):
            contents.add(sites)
        else:
            contents.add_disulfide(row.line, sites[0], sites[1])

    def _potential(self, row: Row) -> Potential:
        name = row.frame.get("potential_type", "undefined")
        if potential := POTENTIALS.get(name.lower().strip().replace("_", "-")):
            return potential
        raise self.context.file.error(
            f"the potential_type of this list, {shortened(name)!r}, is none of NEF's. "
            "Use square-well-parabolic, upper-bound-parabolic, lower-bound-parabolic, parabolic or log-harmonic.",
            row.loop,
        )

    def _values(self, row: Row, tags: Figures) -> Values:
        return Values(*(self._figure(row, *each) for each in tags))

    def _weight(self, row: Row) -> float:
        weight = self._figure(row, "weight")
        return 1.0 if weight is None else weight

    def _figure(self, row: Row, *tags: str) -> float | None:
        word = row.get(*tags)
        return self.context.number(word, row.line) if word else None

    def _sites(self, row: Row, count: int) -> list[Site] | Unusable:
        sites = []
        for end in range(1, count + 1):
            site = self._site(self.dialect.atom(row, end), row.line)
            if isinstance(site, Unusable):
                return site
            sites.append(site)
        return sites

    def _is_in_chain(self, atom: Atom) -> bool:
        return self.placed is None or atom.chain == self.placed.chain or "" in (atom.chain, self.placed.chain)

    def _site(self, atom: Atom, line: int) -> Site | Unusable:
        if not (atom.code and atom.name):
            return Unusable(line, "restraints on unassigned atoms")
        atom = atom._replace(name=_AMIDE_GROUPS.get((atom.residue, atom.name.upper()), atom.name))
        chain = atom.chain or (self.placed.chain if self.placed else "")
        residue = self.residues.get((chain, atom.code))
        if residue and residue not in self.first_residues:
            return Unusable(line, ON_NUCLEIC_ACIDS if residue.is_nucleotide else ON_LIGANDS)
        if residue and self.placed and (first := self.first_residues[residue]) != self.placed.residues[0]:
            own = self.placed.residues[0]
            names = (own.chain, first.chain) if own.chain != first.chain else (f"from {own.code}", f"from {first.code}")
            raise second_chain_error(self.context, f"chains {' and '.join(names)}", line)
        if self.placed and self._is_in_chain(atom):
            return self._placed_site(self.placed, atom, line)

        number = whole_number(atom.code)
        if number is None and self.placed is None:
            raise self.context.file.error(
                f"{shortened(atom.code)!r} is no residue number, and the file has no sequence that fits the target. "
                "Give the FASTA of the file's own protein.",
                line,
            )
        return Site(number or 0, atom=atom.name, residue=atom.residue, chain=atom.chain)

    def _placed_site(self, placed: Placement, atom: Atom, line: int) -> Site | Unusable:
        if atom.code in placed.numbers:
            return Site(placed.numbers[atom.code], atom=atom.name, residue=atom.residue, chain=placed.chain)
        if (placed.chain, atom.code) not in self.residues:
            raise self.context.file.error(
                f"the file's own sequence has no residue {shortened(atom.code)}. Correct the row.", line
            )
        return Unusable(line, "restraints on residues that the target lacks")
