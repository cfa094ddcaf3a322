"""Other programs' figures beside a table's own."""

import pytest

from psp.experiments.pipeline_file import read_pipeline
from psp.experiments.protein_tables import protein_tables
from tests.helpers import SEQUENCE, write

PIPELINE = 'targets = "list.fasta"\npeers = "peers.csv"\npredictor = "none"\nmethods = ["hybrid"]'
OWN = {"a": 0.9, "b": 0.6, "c": 0.3, "d": 0.5}


def peer_tables(peers):
    write("peers.csv", peers)
    (table,) = read_pipeline(write("mine.toml", PIPELINE)).tables
    rows = [{"method": "hybrid", "item": item, "run": 0, "tm_score": score} for item, score in OWN.items()]
    return [table.csv().splitlines() for table in protein_tables(table, rows)[1:]]


def test_each_line_of_means_is_over_the_same_targets():
    means, by_target = peer_tables(
        "target,group,relatives,Some,All\na,X,7,1,0.8\nb,X,0,0.5,0.2\nc,X,0,,0.5\nunscored,X,0,0,0\nd,Y,1,0.7\n"
    )
    assert means == [
        "targets,number,hybrid,Some,All",
        "X,3,0.600,,0.500",
        '"X, those of Some",2,0.750,0.750,0.500',
        "X without relatives,2,0.450,,0.350",
        '"X without relatives, those of Some",1,0.600,0.500,0.200',
        "Y,1,0.500,0.700,",
    ]
    assert by_target[0] == "target,group,relatives,hybrid,Some,All" and by_target[3] == "c,X,0,0.300,,0.500"


def test_groups_and_relatives_are_optional_and_a_peer_may_have_a_methods_name():
    means, _ = peer_tables("target,hybrid\na,0.1\nb,0.2\n")
    assert means == ["targets,number,hybrid,hybrid (peer)", "all,2,0.750,0.150"]


@pytest.mark.parametrize(
    "saved",
    [
        "Target;Group;Theirs\r\na;X;0,1\r\n;;\r\nb;X;0,2\r\n",
        "target\tgroup\tTheirs\na\tX\t0.1\nb\tX\t0.2",
        " target , group ,Theirs,\na,X ,0.1,\n  \nb, X,0.2,\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(saved):
    assert peer_tables(saved)[0] == ["targets,number,hybrid,Theirs", "X,2,0.750,0.150"]


@pytest.mark.parametrize(
    ("peers", "message"),
    [
        ("", "peers.csv"),
        ("id,Theirs\na,0.5", "line 1: there is no column `target`"),
        ("target,Theirs\na,0.5\nb,87", "line 3: '87' is no TM-score"),
        ("target,Theirs\na,n/a", "line 2: 'n/a' is no TM-score"),
        ("target,Theirs\na,0,5", "line 2: a has too many"),
        ("target,Theirs\na,0.5\na,0.6", "line 3: a has too many"),
    ],
)
def test_a_wrong_file_is_refused_before_any_job(peers, message, psp_command):
    write("list.fasta", f">a\n{SEQUENCE}\n")
    write("peers.csv", peers)
    result = psp_command("reproduce", write("mine.toml", PIPELINE), "--workers", 1)
    assert result.status == 2 and message in result.err and "jobs to run" not in result.err
