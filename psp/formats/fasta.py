"""FASTA files of targets."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

from psp._support.errors import InputError, InputWarning
from psp._support.limits import MAX_LENGTH, MIN_LENGTH
from psp.formats.text import InputFile

_LONGEST_NAME = 80
_STAND_INS = {"U": "C", "O": "K", "B": "X", "Z": "X", "J": "X"}
_WINDOWS_DEVICES = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\..*)?", re.IGNORECASE)
_BATCH_FILES = ("index.html", "summary.csv")


@dataclass(frozen=True)
class Record:
    name: str  # safe as a folder's name
    sequence: str  # the 20 standard letters and X
    header: str = ""  # as the user wrote it


@dataclass
class Entry:
    """A header and the lines under it, as they stand in the file."""

    header: str
    line: int
    body: list[tuple[int, str]] = field(default_factory=list)


def split_entries(lines: Iterable[tuple[int, str]]) -> list[Entry]:
    """Group lines under their headers. Text ahead of the first header is an entry without one."""
    entries: list[Entry] = []
    for number, line in lines:
        if line.startswith(">"):
            entries.append(Entry(line[1:].strip(), number))
        elif not line.startswith((";", "#")):
            if not entries:
                entries.append(Entry("", number))
            entries[-1].body.append((number, line))
    return entries


def read_fasta(file: InputFile) -> list[Record]:
    entries = split_entries(file.lines())
    if not entries:
        raise file.error("it holds only comments. Add a sequence.")
    if len(entries) > 1 and entries[0].body and entries[0].body[0][0] == entries[0].line:
        raise file.error("text stands before the first '>' header. Remove it, or give it one.", entries[0].line)
    records, first_lines = [], dict[str, int]()
    for entry in entries:
        name = safe_name(entry.header)
        # Folded, because some file systems ignore case.
        if (earlier := first_lines.setdefault(name.casefold(), entry.line)) != entry.line:
            raise file.error(f"the id {name} is already used on line {earlier}. Rename one.", entry.line)
        records.append(Record(name, _clean_sequence(file, name, entry), entry.header))
    return records


def record_from_text(sequence: str) -> Record:
    """A sequence given in a program, cleaned and checked as one from a file is."""
    records = read_fasta(InputFile("the sequence", sequence.encode(errors="replace")))
    if len(records) > 1:
        raise InputError(f"the text holds {len(records)} records. Give one at a time.")
    return records[0]


def safe_name(header: str) -> str:
    """The header's first word, reduced to what is safe in a path on any system."""
    words = header.split()
    name = re.sub(r"[^\w.+-]+", "_", words[0] if words else "").lstrip("._+-")
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip("._") or "target"
    return f"_{name}" if _WINDOWS_DEVICES.fullmatch(name) or name.casefold() in _BATCH_FILES else name


def format_fasta(records: Iterable[Record]) -> str:
    return "".join(f">{record.name}\n{record.sequence}\n" for record in records)


def _clean_sequence(file: InputFile, name: str, entry: Entry) -> str:
    lines = [(number, re.sub(r"[\s\d]+", "", line)) for number, line in entry.body if line != "//"]
    sequence = "".join(line for _, line in lines).removesuffix("*")
    if stray := re.search(r"[^A-Za-z]", sequence):
        position = stray.start()
        for number, line in lines:
            if position < len(line):
                where = f"{name} has {stray[0]!r} at position {stray.start() + 1}"
                raise file.error(f"{where}. {_remedy(stray[0])}", number)
            position -= len(line)
    sequence = sequence.upper()
    if problem := _unfit(sequence):
        raise file.error(f"{name} {problem}", entry.line)
    for letter in sorted(set(sequence) & {"X", *_STAND_INS}):
        stand_in = _STAND_INS.get(letter, "X")
        meaning = "an unknown residue (UNK, shaped as alanine)" if stand_in == "X" else stand_in
        place = f"first at position {sequence.index(letter) + 1}"
        warnings.warn(f"{name}: {letter} ({place}) is read as {meaning}", InputWarning, stacklevel=2)
    return sequence.translate(str.maketrans(_STAND_INS))


def _remedy(character: str) -> str:
    if character in ":/":
        return "That joins several chains, and psp folds single chains. Give each its own record."
    if character == "*":
        return "A stop may only end the sequence. Keep one reading frame."
    if character in "-.":
        return "That is an alignment gap. Remove the gaps, and give an alignment with --msa."
    return "Give a FASTA file with one-letter amino-acid codes."


def _unfit(sequence: str) -> str | None:
    length = len(sequence)
    if length == 0:
        return "has no sequence. Add one, or remove the header."
    nucleotides = sum(sequence.count(base) for base in "ACGTUN")
    # Short peptides, and repeats such as (GA)n, can be spelt in these letters too.
    if length >= 12 and nucleotides >= 0.95 * length and len(set(sequence) & set("ACGTU")) > 2:
        return "looks like DNA or RNA. Translate it to protein first."
    if length < MIN_LENGTH:
        return f"has {length} residues, and the least is {MIN_LENGTH}. Give a longer sequence."
    if length > MAX_LENGTH:
        return f"has {length:,} residues, and the limit is {MAX_LENGTH:,}. Fold its domains one by one."
    if set(sequence) <= set("XBZJ"):
        return "has no known residue. Give the real sequence."
    return None
