import logging
import sys
import threading
import warnings
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from psp.cli.main import main
from psp.energy.score3.tables import open_tables
from psp.evidence.gather import gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record
from psp.search.space import Landscape
from tests.helpers import ROOT, SEQUENCE

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of tests' names: gzip's hold the time, and parallel workers must collect the same names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def reference_data():
    """Public reference files that the project may not redistribute."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("needs the folder shared/data beside the checkout, whose files may not be redistributed")
    return REFERENCE_DATA


@pytest.fixture(autouse=True)
def private_environment(tmp_path, tmp_path_factory, monkeypatch):
    """An empty cache and folder, and no way to reach a real server."""
    monkeypatch.setenv("PSP_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("UV_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    for name in ("PSP_PDB_SERVER", "PSP_ALPHAFOLD_SERVER", "PSP_MSA_SERVER"):
        monkeypatch.setenv(name, "unset://")
    for name in ("ROSETTA3_DB", "PSP_OFFLINE", "PSP_ESM2", "PIP_FIND_LINKS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def targets():
    """The checkout's folder of that name, where the manual's examples look for it."""
    Path("targets").symlink_to(ROOT / "targets")


@pytest.fixture(scope="session")
def landscape():
    target = Target(Record("small", SEQUENCE))
    return Landscape(gather_evidence(target, EvidenceSettings(exclude_homologs=True)), open_tables())


@pytest.fixture
def psp_command(monkeypatch, capsys):
    """Run the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["psp", *map(str, arguments)])
        with warnings.catch_warnings(action="default"), pytest.raises(SystemExit) as stop:
            main()
        logging.getLogger("psp").handlers = []
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def server(monkeypatch):
    """A local HTTP server that gives each of `replies` in turn, and notes `requests`."""
    state = SimpleNamespace(replies=[], requests=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            state.requests.append((self.command, self.path, body.decode()))
            status, content = state.replies.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("PSP_PDB_SERVER", "PSP_ALPHAFOLD_SERVER", "PSP_MSA_SERVER"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{http.server_port}")
        yield state
        http.shutdown()
