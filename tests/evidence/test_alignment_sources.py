"""Alignments from a local stand-in for ColabFold's server, and from a local database."""

import gzip
import io
import json
import logging
import tarfile
from types import SimpleNamespace
from urllib.parse import parse_qs

import pytest

from psp._support.storage import cache_folder
from psp.errors import InputError
from psp.evidence import msa_server
from psp.evidence.inputs import Inputs, load_target
from psp.formats.fasta import Record
from psp.protein.residues import decode
from tests.helpers import SEQUENCE, damage, native, write

SUBMIT = ("POST", "/ticket/msa")
POLL = ("GET", "/ticket/abc")
DOWNLOAD = ("GET", "/result/download/abc")


@pytest.fixture(autouse=True)
def waits(monkeypatch, caplog):
    """The seconds of each wait, on a clock that only waiting moves."""
    waits = []
    monkeypatch.setattr(msa_server, "time", SimpleNamespace(sleep=waits.append, monotonic=lambda: sum(waits)))
    monkeypatch.setattr(msa_server, "_rests", {})
    caplog.set_level(logging.INFO, logger="psp")
    return waits


def ticket(status, **more):
    return 200, json.dumps({"status": status, "id": "abc", **more}).encode()


def rate_limit(reason="Too many jobs today", http_status=429):
    """As MMseqs2-App sends it."""
    return http_status, json.dumps({"status": "RATELIMIT", "reason": reason}).encode()


def results(names=("uniref.a3m", "bfd.mgnify30.metaeuk30.smag30.a3m")):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, residue in zip(names, "AG", strict=False):
            archive.add(write(name, f">101\n{SEQUENCE}\n>hit\n{residue}{SEQUENCE[1:]}\n\0"))
    return 200, stream.getvalue()


def from_server(offline=False):
    """The alignment's first column."""
    alignment = load_target(Record("t", SEQUENCE), Inputs(msa_server=True), offline).alignment
    return decode(alignment.rows[:, 0])


def refusal():
    with pytest.raises(InputError, match="--msa") as caught:
        from_server()
    return str(caught.value)


def requests_to(server):
    return [request[:2] for request in server.requests]


def test_the_server_is_polled_patiently_and_its_answer_cached(server, caplog):
    server.replies = [
        ticket("RATELIMIT"),
        (429, b""),
        ticket("PENDING"),
        (502, b""),
        ticket("RUNNING"),
        ticket("COMPLETE"),
        results(),
    ]
    assert from_server() == from_server(offline=True) == "MAMG"
    assert requests_to(server) == [SUBMIT] * 3 + [POLL] * 3 + [DOWNLOAD]
    assert parse_qs(server.requests[0][2]) == {"q": [f">101\n{SEQUENCE}\n"], "mode": ["env"]}
    assert "is queued" in caplog.text and "is running" in caplog.text


@pytest.mark.parametrize("how", ["emptied", "cut", "altered"])
def test_a_damaged_alignment_in_the_cache_is_fetched_again(server, how):
    server.replies = [ticket("COMPLETE"), results()] * 2
    from_server()
    damage(next(cache_folder("alignments").iterdir()), how)
    assert from_server() == from_server(offline=True) == "MAMG" and not server.replies


def test_one_that_was_cached_plain_still_serves(server):
    server.replies = [ticket("COMPLETE"), results()]
    from_server()
    (packed,) = cache_folder("alignments").iterdir()
    write(packed.with_suffix(""), gzip.decompress(packed.read_bytes()))
    packed.unlink()
    assert from_server(offline=True) == "MAMG"


def test_one_that_cannot_be_cached_is_used_all_the_same(server, monkeypatch):
    monkeypatch.setenv("PSP_CACHE", str(write("cache", "a file, so no folder can be made here")))
    server.replies = [ticket("COMPLETE"), results()]
    assert from_server() == "MAMG"


@pytest.mark.parametrize("http_status", [429, 200])
def test_a_lasting_rate_limit_is_waited_out_aloud_and_then_named(server, waits, caplog, http_status):
    server.replies = [rate_limit(http_status=http_status)] * 500
    message = refusal()
    assert "limiting the rate" in message and "Too many jobs today" in message
    assert requests_to(server) == [SUBMIT] * 7
    assert waits == sorted(set(waits)) and sum(waits) == 600
    assert sum("Too many jobs today" in notice for notice in caplog.messages) == len(waits)


def test_after_a_lasting_rate_limit_later_records_leave_the_server_alone_for_a_while(server, waits):
    server.replies = [rate_limit()] * 7 + [ticket("COMPLETE"), results()]
    refusal()
    assert 'it says "Too many jobs today". Try again in 5 min' in refusal()
    assert len(server.requests) == 7

    waits.append(300)
    assert from_server() == "MAMG"


def test_a_rate_limit_on_polling_keeps_the_ticket(server):
    server.replies = [ticket("RUNNING"), rate_limit(), ticket("COMPLETE"), rate_limit(), results()]
    assert from_server() == "MAMG"
    assert requests_to(server) == [SUBMIT, POLL, POLL, DOWNLOAD, DOWNLOAD]


@pytest.mark.parametrize(
    "reply",
    [
        ticket("MAINTENANCE", reason="Back at noon"),
        ticket("ERROR", reason="Back at noon"),
        (503, ticket("MAINTENANCE", reason="Back at noon")[1]),
        (400, b"Back at noon\n"),
    ],
)
def test_a_refusal_keeps_the_servers_reason_and_is_not_repeated(server, reply):
    server.replies = [reply]
    assert 'it says "Back at noon"' in refusal()
    assert requests_to(server) == [SUBMIT]


def test_the_servers_reason_is_one_short_line_of_plain_text(server, caplog):
    server.replies = [rate_limit("100%s\x1b[2J full\r\nsorry " + "x" * 10_000)] * 7
    for text in (refusal(), caplog.messages[-1]):
        assert "100%s [2J full sorry" in text
        assert text.isprintable() and len(text) < 700


def test_a_failed_or_damaged_download_is_tried_again(server):
    whole = results()[1]
    server.replies = [ticket("COMPLETE"), (502, b"<html>"), (200, whole[: len(whole) // 2]), (200, whole)]
    assert from_server() == "MAMG"
    assert requests_to(server) == [SUBMIT] + [DOWNLOAD] * 3


def test_a_lost_job_is_submitted_again(server, caplog):
    server.replies = [ticket("PENDING"), ticket("UNKNOWN"), ticket("PENDING"), ticket("COMPLETE"), results()]
    assert from_server() == "MAMG"
    assert requests_to(server) == [SUBMIT, POLL, SUBMIT, POLL, DOWNLOAD]
    assert "lost the job" in caplog.text


def test_a_job_that_is_always_lost_is_given_up(server):
    server.replies = [ticket("PENDING"), ticket("UNKNOWN")] * 250
    assert "lost the job 3 times" in refusal()
    assert requests_to(server) == [SUBMIT, POLL] * 3


def test_a_long_queue_is_reported_and_given_up_after_an_hour(server, waits, caplog):
    server.replies = [ticket("PENDING")] * 500
    assert "still queued after 60 minutes" in refusal()
    assert sum(waits) == 3600
    assert "The job is still queued after 5 minutes" in caplog.messages


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([ticket("MAINTENANCE")], "maintenance"),
        ([ticket("PENDING"), ticket("ERROR")], "could not align"),
        ([(200, b"<html>")] * 5, "not a ticket"),
        ([(200, b'{"status": "PENDING"}')] * 5, "not a ticket"),
        ([(200, b'{"status": ["PENDING"]}')] * 5, "not a ticket"),
        ([ticket("COMPLETE")] + [(200, b"no archive")] * 5, "no alignment from .*no archive"),
    ],
)
def test_server_errors_stop_the_run(server, replies, message):
    server.replies = list(replies)
    with pytest.raises(InputError, match=message):
        from_server()


def test_a_result_without_an_alignment_is_named_and_not_cached(server):
    server.replies = [ticket("COMPLETE")] + [results(["pdb70.m8"])] * 5
    assert "holds no alignment" in refusal()
    with pytest.raises(InputError, match="--offline"):
        from_server(offline=True)


def test_offline_sends_nothing(server):
    with pytest.raises(InputError, match="--offline"):
        from_server(offline=True)
    assert not server.requests


def test_a_batch_is_told_the_terms_of_the_public_server_only(monkeypatch, caplog):
    msa_server.announce_fair_use(2000)  # PSP_MSA_SERVER names another
    monkeypatch.delenv("PSP_MSA_SERVER")
    msa_server.announce_fair_use(1)
    assert not caplog.messages

    msa_server.announce_fair_use(2000)
    (terms,) = caplog.messages
    assert all(part in terms for part in ("2,000", "few thousand", "one computer", "colabfold_search"))


def test_a_local_database_gives_the_relatives_only():
    sequence = native()[0]
    relative = sequence[:40].replace("K", "R") + "GGGG" + sequence[40:].replace("V", "I")
    path = write("db.fasta", f">far\n{native('1THX_A')[0]}\n>near\n{relative.lower()}*\n")
    rows = load_target(Record("t", sequence), Inputs(msa_db=path)).alignment.rows
    assert len(rows) == 2
    assert decode(rows[1])[50:80] == sequence[50:80].replace("V", "I")
