"""The TM-scores that README.md and docs/results.md repeat agree with the committed runs and the generated pages."""

import csv
import gzip
import re
from collections import defaultdict
from functools import cache
from statistics import mean

import numpy as np
import pytest

from pipelines.against_promod3 import SETS, gapped
from pipelines.stored_rows import stored_rows
from tests.helpers import ROOT

TABLE = re.compile(r"(^\|.*\n)+", re.MULTILINE)
FIGURE = re.compile(r"\d\.\d+")
# Words in a row's first cell, and the title of its table in pipelines/accuracy.toml. The first match counts.
EVIDENCE = {
    "small network": "{} with the small network",
    "bare FASTA": "{} from a bare FASTA",
    "native's own": "{} from the natives' own restraints",
    "alignment": "{} from alignments",
    "templates": "{} from templates",
    "sequence alone": "{} from the sequence alone",
}
README_SETS = {
    "CAMEO": "CAMEO",
    "CASP15": "CASP15",
    "CASP": "casp",
    "50": "table50",
    "small": "table10",
    "long": "large",
}
# The page and the method whose published figure the README sets beside a row.
PUBLISHED = {"alignment": ("table50", "DEIE")}


def first_table(markdown):
    """Its rows, as dictionaries by heading."""
    lines = TABLE.search(markdown).group().splitlines()
    headings, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in lines)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def meaning(text, meanings):
    return next(value for words, value in meanings.items() if words in text)


@cache
def tm_scores(title, proteins):
    """Model 1's for each target, averaged over the seeds. `proteins` is a set, or one of the groups of recent."""
    if group := [row["target"] for row in stored_rows(ROOT / "targets" / "recent.csv") if row["group"] == proteins]:
        return {target: tm_scores(title, "recent")[target] for target in group}

    by_seed = defaultdict(list)
    with gzip.open(ROOT / "results" / "accuracy.csv.gz", "rt") as runs:
        for run in csv.DictReader(runs):
            if run["table"] == title.format(proteins) and run["run"] == "0" and run["tm_score"]:
                by_seed[run["item"]].append(float(run["tm_score"]))
    return {target: mean(scores) for target, scores in by_seed.items()}


def assert_rounds_to(printed, value):
    decimals = len(printed.split(".")[1])
    assert f"{value:.{decimals}f}" == printed, f"the page says {printed}, and the runs give {value:.4f}"


def check_readme(table):
    for row in first_table(table):
        evidence, ours, papers = row.values()

        # As in "0.81 on 50 well-studied proteins, 0.62 on 17 CASP domains".
        claims = re.findall(r"(\d\.\d+) on ([^,]+)", ours)
        assert claims and [printed for printed, _ in claims] == FIGURE.findall(ours)
        for printed, proteins in claims:
            scores = tm_scores(meaning(evidence, EVIDENCE), meaning(proteins, README_SETS))
            assert_rounds_to(printed, mean(scores.values()))
            assert re.findall(r"\b\d+", proteins) in ([], [str(len(scores))])

        for printed in FIGURE.findall(papers):
            page, method = meaning(evidence, PUBLISHED)
            lines = first_table((ROOT / "docs" / "results" / f"{page}.md").read_text())
            (published,) = (line["published TM-score"] for line in lines if line["method"] == method)
            assert_rounds_to(printed, float(published))


def check_results(table):
    for row in first_table(table):
        title = meaning(row.pop("evidence"), EVIDENCE)
        for proteins, cell in row.items():
            if cell:
                assert_rounds_to(cell, mean(tm_scores(title, proteins).values()))


@pytest.mark.parametrize(("name", "check"), [("README.md", check_readme), ("docs/results.md", check_results)])
def test_the_accuracy_table_agrees_with_the_runs_and_no_figure_can_change_unnoticed(name, check):
    table = TABLE.search((ROOT / name).read_text().split("\n## Accuracy")[1]).group()
    check(table)

    figures = list(FIGURE.finditer(table))
    assert len(figures) >= 9
    for figure in figures:
        last = figure.end() - 1
        other_digit = (int(table[last]) + 1) % 10
        with pytest.raises(AssertionError):
            check(f"{table[:last]}{other_digit}{table[last + 1 :]}")


def test_promod3s_figures_agree_with_its_models():
    row = next(line for line in (ROOT / "docs" / "results.md").read_text().splitlines() if line.startswith("| ProMod3"))
    models = stored_rows(ROOT / "results" / "promod3.csv")
    for printed, name in zip(FIGURE.findall(row), SETS, strict=True):
        assert_rounds_to(printed, mean(float(model["tm_score"]) for model in models if model["set"] == name))


def test_promod3_is_given_psps_alignment():
    assert gapped("ACDEF", "WCEFYY", np.array([[1, 3, 4], [1, 2, 3]])) == ("A-CDEF--", "-WC-EFYY")
