"""Get an alignment: from ColabFold's MMseqs2 service, or by searching a local file of sequences."""

import hashlib
import io
import json
import os
import re
import tarfile
import time
import urllib.parse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from pyhmmer import easel, plan7

from psp._support.downloads import DownloadError, fetch
from psp._support.errors import InputError
from psp._support.limits import MAX_FILE_BYTES
from psp._support.progress import announce
from psp._support.storage import cache_folder, write_atomically
from psp.formats.fasta import split_entries
from psp.formats.msa import read_alignment
from psp.formats.text import InputFile, PathName, read_input
from psp.library.hmmer import AMINO, digitised

DEFAULT_SERVER = "https://api.colabfold.com"  # the environment variable PSP_MSA_SERVER names another
POLL_SECONDS = 7.0  # ColabFold's own client waits 5 to 10
_MOST_POLLS = 500  # about an hour
_MOST_FAILURES = 5  # of the connection, in a row
_RESULTS = ("uniref.a3m", "bfd.mgnify30.metaeuk30.smag30.a3m")
_REFUSALS = {
    "ERROR": "could not align this sequence. Try again in an hour",
    "MAINTENANCE": "is under maintenance. Try again in a few minutes",
}
_LONGEST_TARGET = 100_000  # HMMER's limit


def server_alignment(sequence: str, offline: bool = False) -> InputFile:
    server = os.environ.get("PSP_MSA_SERVER", DEFAULT_SERVER).rstrip("/")
    path = cache_folder("alignments") / f"{hashlib.sha256(f'{server} {sequence}'.encode()).hexdigest()}.a3m"
    if not path.is_file():
        if offline:
            raise InputError("--msa-server needs the network, and --offline is set. Give an alignment with --msa.")
        announce(f"Sending the sequence to {server} for an alignment")
        try:
            content = _unpack(fetch(f"{server}/result/download/{_finished_ticket(server, sequence)}"))
        except (DownloadError, tarfile.TarError, EOFError) as error:
            raise InputError(
                f"no alignment from {server} ({error}). Try again later, or give one with --msa."
            ) from None
        read_alignment(InputFile(f"the alignment from {server}", content), sequence)  # never cache a bad one
        write_atomically(path, content)
    return InputFile(server, path.read_bytes())


def _finished_ticket(server: str, sequence: str) -> str:
    query, ticket, failures = urllib.parse.urlencode({"q": f">101\n{sequence}\n", "mode": "env"}).encode(), None, 0
    for _ in range(_MOST_POLLS):
        try:
            status, given = _ask(f"{server}/ticket/{ticket}", None) if ticket else _ask(f"{server}/ticket/msa", query)
            failures = 0
        except DownloadError as error:
            status, given, failures = "UNKNOWN", "", failures + (error.status != 429)
            if failures == _MOST_FAILURES or error.status in (400, 401, 403, 404):
                raise
        if status in _REFUSALS:
            raise InputError(f"the alignment server {_REFUSALS[status]}, or give an alignment with --msa.")
        if status in ("PENDING", "RUNNING", "COMPLETE"):  # after RATELIMIT or UNKNOWN, a submission is repeated
            ticket = ticket or given
        if status == "COMPLETE" and ticket:
            return ticket
        time.sleep(POLL_SECONDS)
    raise DownloadError("the job is still not done")


def _ask(url: str, data: bytes | None) -> tuple[str, str]:
    """The status, and the ticket if there is one."""
    try:
        reply = json.loads(fetch(url, data))
        return str(reply["status"]), urllib.parse.quote(str(reply.get("id", "")), safe="")
    except (ValueError, KeyError, TypeError):
        raise DownloadError("its reply is not a ticket") from None


def _unpack(content: bytes) -> bytes:
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        members = {
            Path(member.name).name: archive.extractfile(member)
            for member in archive
            if member.isfile() and member.size <= MAX_FILE_BYTES
        }
        return b"\n".join(stream.read() for name in _RESULTS if (stream := members.get(name)))


def database_alignment(sequence: str, database: PathName) -> InputFile:
    """Three rounds of jackhmmer."""
    file = read_input(database)
    announce(f"Searching {file.short_name} for homologs")
    sequences = easel.DigitalSequenceBlock(AMINO, _database_sequences(file))
    *_, last = islice(plan7.Pipeline(AMINO, incE=1e-3, incdomE=1e-3).iterate_seq(digitised(sequence), sequences), 3)
    written = io.BytesIO()
    last.msa.write(written, "afa")
    return InputFile(file.name, written.getvalue())


def _database_sequences(file: InputFile) -> Iterator[easel.DigitalSequence]:
    entries = split_entries(file.lines())
    if not any(entry.header and entry.body for entry in entries):
        raise file.error("it holds no FASTA records. Give a FASTA file of protein sequences.")
    for entry in entries:
        letters = re.sub(r"[\s\d*.-]", "", "".join(text for _, text in entry.body)).upper()
        if not re.fullmatch("[A-Z]*", letters) or len(letters) > _LONGEST_TARGET:
            raise file.error("this record is no protein sequence. Remove it.", entry.line)
        if letters:
            yield digitised(letters, str(entry.line))
