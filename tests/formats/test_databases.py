"""Ids with a version, and a cache that is damaged or cannot be written."""

import gzip
import json
import os
from pathlib import Path

import numpy as np
import pytest

from psp.errors import InputError, InputWarning
from psp.formats.databases import find_deposit
from tests.helpers import write
from tests.predictions import LENGTH, as_mmcif, pae_json, records

pytestmark = pytest.mark.filterwarnings("error::psp.errors.InputWarning")

CODE = "AF-P69905-F1"
MODEL = as_mmcif(records(92)).encode()
PAE = pae_json(np.ones((LENGTH, LENGTH))).encode()


def replies(code, version=6):
    if code != CODE:
        return [(200, gzip.compress(MODEL))]
    files = f"{os.environ['PSP_ALPHAFOLD_SERVER']}/files/{CODE}"
    entry = {"modelEntityId": CODE, "cifUrl": f"{files}-model_v{version}.cif", "paeDocUrl": f"{files}-pae.json"}
    return [(200, json.dumps([entry]).encode()), (200, MODEL), (200, PAE)]


def assert_whole(code, offline=False):
    deposit = find_deposit(code, offline)
    assert deposit.file.content == MODEL and (code == "1PTF" or deposit.pae.content == PAE)


def cached(name):
    (path,) = Path(os.environ["PSP_CACHE"]).rglob(name)
    return path


@pytest.mark.parametrize("name", [f"{CODE}-v6", f"{CODE}-model_v6", "af-p69905-f1-model_v6_A", "AF-P69905_v6"])
def test_an_id_may_name_its_version(name, server):
    server.replies = replies(CODE)
    for offline in (False, True):
        deposit = find_deposit(name, offline)
        assert (deposit.file.name, deposit.chain) == (CODE, "A" if name.endswith("_A") else None)
    assert server.requests[0][1] == "/api/prediction/P69905"


def test_a_newer_version_is_fetched_and_one_that_cannot_be_had_is_warned_of(server):
    server.replies = replies(CODE, version=4) + replies(CODE, version=6)
    assert_whole(f"{CODE}-model_v4")
    assert_whole(f"{CODE}-v6")
    assert not server.replies
    with pytest.warns(InputWarning, match="psp uses version 6, .* If you need version 4"):
        assert_whole(f"{CODE}-model_v4")


DAMAGE = {
    "emptied": lambda content: b"",
    "cut in half": lambda content: content[: len(content) // 2],
    "cut after a line": lambda content: content[: content.rfind(b"\n", 0, -200) + 1],
    "altered": lambda content: content[:-20] + bytes([content[-20] ^ 1]) + content[-19:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(("code", "name"), [("1PTF", "*.cif.gz"), (CODE, "*.cif"), (CODE, "*.pae.json")])
def test_a_damaged_entry_is_fetched_again(code, name, damage, server):
    server.replies = replies(code) * 2
    assert_whole(code)
    cached(name).write_bytes(DAMAGE[damage](cached(name).read_bytes()))
    with pytest.raises(InputError, match="--offline is set"):
        find_deposit(code, offline=True)
    assert_whole(code)
    assert_whole(code, offline=True)


def test_an_entry_that_has_lost_its_pae_is_fetched_again(server):
    server.replies = replies(CODE) * 2
    assert_whole(CODE)
    cached("*.pae.json").unlink()
    assert_whole(CODE)


def test_an_entry_without_a_record_is_used_if_its_pae_fits(server):
    folder = Path(os.environ["PSP_CACHE"], "alphafold")
    folder.mkdir()
    write(folder / f"{CODE}.pae.json", PAE)
    write(folder / f"{CODE}.cif", MODEL)
    assert_whole(CODE, offline=True)

    server.replies = replies(CODE)
    write(folder / f"{CODE}.cif", MODEL[: MODEL.rfind(b"\n", 0, 5000)])
    assert_whole(CODE)


@pytest.mark.parametrize("code", ["1PTF", CODE])
def test_a_cache_that_cannot_be_made_costs_only_downloads(code, server, monkeypatch):
    monkeypatch.setenv("PSP_CACHE", str(write("a file", "").absolute()))
    server.replies = replies(code) * 2
    assert_whole(code)
    assert_whole(code)
