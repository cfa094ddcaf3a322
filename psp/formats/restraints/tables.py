"""Restraints in columns: CASP RR, coupling lists and matrices, and spreadsheets of bounds."""

import csv
import math
import re
from unicodedata import normalize

import numpy as np

from psp._support.limits import MAX_RESTRAINT_LINES
from psp.formats.restraints import contacts
from psp.formats.restraints.contacts import CONTACT
from psp.formats.restraints.entries import Context, Entry
from psp.restraints.model import RestraintSource

Row = tuple[int, list[str]]

_RR_KEYWORDS = ("PFRMAT", "TARGET", "AUTHOR", "METHOD", "REMARK", "RMODE", "MODEL", "END")
_RESIDUE = re.compile(r"(\w+:)?([A-Za-z]{1,3}[ -]?)?-?\d+(\.0*)?(_?[A-Z])?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_END = r"(?:(1|i|a)|2|j|b)"
# Headings, in lower case and without spaces, units or punctuation. Those with _END have a form for each end.
_HEADINGS = {
    "number": rf"(?:res|residue|resi|resid|resnum|pos|position|abspos|site|linkpos|residuenumber|){_END}|(from)|to",
    "name": rf"(?:a|aa|resname|residuename){_END}",
    "label": r"(?:(i)|j)id",
    "atom": rf"(?:atom|atomname){_END}",
    "chain": rf"(?:chain|protein|segment){_END}",
    "lower": r"(?:lower|min|minimum)(?:bound|limit|distance|dist)?|lb|d1|dmin|low",
    "upper": r"(?:upper|max|maximum)(?:bound|limit|distance|dist)?|ub|d2|dmax|high|distance|dist|cutoff",
    "weight": r"weight",
    "probability": r"probability|prob|p|confidence",
    "score": r"cn|score|ssco|ec|di",
    "group": r"group",
}


def read_table(context: Context) -> RestraintSource:
    heading, rows = _split_rows(context)
    if heading is None and len(rows[0][1]) > 4 and all(re.search(r"[.e]|^0$", word) for word in rows[0][1][:2]):
        return _read_matrix(context, rows)
    columns, format_name = (heading, "table") if heading else _known_layout(context, rows)
    entries = [_entry(context, columns, line, words) for line, words in rows]
    if format_name == "bins":
        return contacts.from_bins(
            context, entries, np.array([_numbers(context, line, words, 13)[3:] for line, words in rows])
        )
    if {"lower", "upper"} & set(columns) and not {"probability", "score"} & set(columns):
        return context.listed(entries, "table of bounds")
    is_score = "score" in columns and "probability" not in columns
    if not is_score and all(0 <= entry.weight <= 1 for entry in entries):
        return contacts.from_probabilities(context, entries, format_name)
    return contacts.from_scores(context, entries, "coupling scores")


def _split_rows(context: Context) -> tuple[dict[str, int] | None, list[Row]]:
    """The columns that a heading names, if there is one, and the rows below. Title rows come before both."""
    lines = [(line, normalize("NFKC", text)) for line, text in context.file.lines() if not text.startswith("```")]
    if len(lines) > MAX_RESTRAINT_LINES:
        raise context.file.error(f"it has over {MAX_RESTRAINT_LINES:,} lines. Keep the most reliable restraints.")
    content = [text for _, text in lines if text[0] != "#" and not text.startswith(_RR_KEYWORDS)]
    delimiter = _delimiter(content[-1]) if content else None
    heading, rows, sequence = None, list[Row](), ""
    for line, text in lines:
        words = _fields(text.lstrip("# "), delimiter)
        if not any(words) or words[0] in _RR_KEYWORDS:
            continue
        if not rows and (named := _read_heading(words)):
            heading = named
        elif text[0] == "#" or (heading and not rows and not re.search(r"\d", text)):  # a comment, or a row of units
            continue
        elif rows or heading or (len(words) > 1 and _is_data(words)):
            rows.append((line, words))
        elif re.fullmatch(r"[A-Z]{15,}", text) or (sequence and re.fullmatch(r"[A-Z]+", text)):
            sequence += text
    if not rows:
        raise context.file.error(
            "no restraints were recognised. docs/restraints.md lists the formats.", lines[0][0] if lines else 1
        )
    if sequence and (
        len(sequence) != len(context.sequence)
        or any(a != b and "X" not in (a, b) for a, b in zip(sequence, context.sequence, strict=True))
    ):
        raise context.file.error(
            "the sequence at its top is not the target's. Give this target's restraints.", lines[0][0]
        )
    return heading, rows


def _delimiter(text: str) -> str | None:
    """None for white space. A comma between digits in such a line is a decimal comma."""
    if ";" in text:
        return ";"
    if "\t" in text:
        return "\t" if not re.search(r"\d +\d", text) else None
    return "," if "," in text and not re.match(r"\S*\d +\w", text.partition(",")[0]) else None


def _fields(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        words = text.split()
    elif '"' in text and len(text) < csv.field_size_limit():
        words = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        words = text.split(delimiter)
    while words and not words[-1].strip():
        words.pop()
    return [re.sub(r"(?<=\d),(?=\d)", ".", word).strip() if "," in word else word.strip() for word in words]


def _is_data(words: list[str]) -> bool:
    numbers = [word for word in words if _NUMBER.fullmatch(word) or _RESIDUE.fullmatch(word)]
    return len(numbers) >= 2 and numbers[0] == words[0]


def _read_heading(words: list[str]) -> dict[str, int] | None:
    columns: dict[str, int] = {}
    for place, word in enumerate(words):
        plain = re.sub(r"[(\[].*|[^a-z0-9]", "", word.lower())
        for role, pattern in _HEADINGS.items():
            if not plain.isdigit() and (found := re.fullmatch(pattern, plain)):
                columns.setdefault(role + ("" if not found.groups() else "1" if any(found.groups()) else "2"), place)
                break
    return columns if {"number1", "number2"} <= set(columns) else None


def _known_layout(context: Context, rows: list[Row]) -> tuple[dict[str, int], str]:
    """The columns of a file without a heading, by the shape of its first row and the range of its figures."""
    line, words = rows[0]
    shape, pair = "".join("n" if _NUMBER.fullmatch(word) else "w" for word in words), {"number1": 0, "number2": 1}
    if shape == "nwnwnn":
        return {"number1": 0, "name1": 1, "number2": 2, "name2": 3, "score": 5}, "plmc"
    if shape[2:] == "wwnnn":
        return pair | {"label1": 2, "label2": 3, "probability": 6}, "GREMLIN contacts"
    if shape[2:] == "n" * 8 + "ww":
        return pair | {"score": 2, "name1": 10, "name2": 11}, "EVfold"
    if shape[2:] == "n" * 11:
        return pair, "bins"
    if shape[2:] == "nnn":
        return pair | {"lower": 2, "upper": 3, "probability": 4}, "CASP RR"
    if shape[2:] in ("n", "nn"):
        last = np.array([context.number(words[min(len(shape), len(words)) - 1], line) for line, words in rows])
        if len(shape) == 3:
            return (pair | {"upper": 2}, "table") if last.min() >= 3 else (pair | {"probability": 2}, "contact list")
        return (
            (pair | {"peak": 2, "probability": 3}, "distance list")
            if last.max() <= 1
            else (pair | {"lower": 2, "upper": 3}, "table")
        )
    if len(shape) == 2:
        return pair, "contact list"
    raise context.file.error(
        "these columns fit no known layout. Add a heading, such as residue1,residue2,lower,upper.", line
    )


def _entry(context: Context, columns: dict[str, int], line: int, words: list[str]) -> Entry:
    cells = {role: words[place] for role, place in columns.items() if place < len(words) and words[place]}
    bounded = {"lower", "upper"} & set(columns)
    if missing := ({"number1", "number2", "probability", "score", "peak"} & set(columns)) - set(cells) or (
        bounded if not bounded & set(cells) else None
    ):
        raise context.file.error(f"this row has no {min(missing).rstrip('12')}. Complete or remove it.", line)
    default_atom = "CA" if bounded and not {"probability", "score"} & set(columns) else "CB"
    first, second = (
        context.site(
            cells[f"number{end}"],
            line,
            cells.get(f"atom{end}", default_atom),
            cells.get(f"name{end}") or cells.get(f"label{end}", "").partition("_")[2],
            cells.get(f"chain{end}", ""),
        )
        for end in "12"
    )
    figures = {
        role: context.number(cells[role], line)
        for role in ("lower", "upper", "peak", "probability", "score", "weight")
        if role in cells
    }
    lower, upper = figures.get("lower", 0), figures.get("upper", math.inf if bounded else CONTACT)
    if "peak" in figures:
        lower, upper = figures["peak"] - 1, figures["peak"] + 1
    return Entry(
        line,
        first,
        second,
        lower,
        upper,
        figures.get("probability", figures.get("score", figures.get("weight", 1))),
        cells.get("group"),
    )


def _numbers(context: Context, line: int, words: list[str], count: int) -> list[float]:
    if len(words) != count:
        raise context.file.error(
            f"this row has {len(words)} columns, and the first has {count}. Check that the file is whole.", line
        )
    return [context.number(word, line) for word in words]


def _read_matrix(context: Context, rows: list[Row]) -> RestraintSource:
    scores = np.array([_numbers(context, line, words, len(rows[0][1])) for line, words in rows])
    return contacts.from_matrix(context, scores, [line for line, _ in rows])
