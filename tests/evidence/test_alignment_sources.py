import io
import json
import tarfile
from urllib.parse import parse_qs

import pytest

from psp._support.errors import InputError
from psp.evidence import alignment_sources
from psp.evidence.inputs import InputPaths, load_target
from psp.formats.fasta import Record
from psp.protein.residues import decode
from tests.helpers import SEQUENCE, native, write


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(alignment_sources, "POLL_SECONDS", 0)


def ticket(status):
    return 200, json.dumps({"status": status, "id": "abc"}).encode()


def results():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, letter in (("uniref.a3m", "A"), ("bfd.mgnify30.metaeuk30.smag30.a3m", "G")):
            archive.add(write(name, f">101\n{SEQUENCE}\n>hit\n{letter}{SEQUENCE[1:]}\n\0"))
    return 200, stream.getvalue()


def from_server(offline=False):
    return load_target(Record("t", SEQUENCE), InputPaths(msa_server=True), offline).alignment


def test_the_server_is_polled_patiently_and_its_answer_cached(server):
    server.replies = [
        ticket("RATELIMIT"),
        (429, b""),
        ticket("PENDING"),
        (502, b""),
        ticket("RUNNING"),
        ticket("COMPLETE"),
        results(),
    ]
    assert decode(from_server().rows[:, 0]) == decode(from_server(offline=True).rows[:, 0]) == "MAMG"
    assert [request[:2] for request in server.requests] == [("POST", "/ticket/msa")] * 3 + [
        ("GET", "/ticket/abc")
    ] * 3 + [("GET", "/result/download/abc")]
    assert parse_qs(server.requests[0][2]) == {"q": [f">101\n{SEQUENCE}\n"], "mode": ["env"]}


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([ticket("MAINTENANCE")], "maintenance"),
        ([ticket("PENDING"), ticket("ERROR")], "could not align"),
        ([(200, b"<html>")] * 5, "not a ticket"),
        ([ticket("COMPLETE"), (200, b"no archive")], "no alignment from"),
    ],
)
def test_server_errors_stop_the_run(server, replies, message):
    server.replies = replies
    with pytest.raises(InputError, match=message):
        from_server()


def test_offline_sends_nothing(server):
    with pytest.raises(InputError, match="--offline"):
        from_server(offline=True)
    assert not server.requests


def test_a_local_database_gives_the_relatives_only():
    sequence = native()[0]
    relative = sequence[:40].replace("K", "R") + "GGGG" + sequence[40:].replace("V", "I")
    path = write("db.fasta", f">far\n{native('1THX_A')[0]}\n>near\n{relative.lower()}*\n")
    rows = load_target(Record("t", sequence), InputPaths(msa_db=path)).alignment.rows
    assert len(rows) == 2 and decode(rows[1])[50:80] == sequence[50:80].replace("V", "I")
