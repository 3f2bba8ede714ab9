"""`status` on logs that no running service fills."""

import json
import shutil

import pytest

from tests.support import ROOT, sunstream


def status(store):
    overview = json.loads(sunstream("status", "--json", "--store", store).stdout)
    return overview | {each["subject"]: each for each in overview["findings"]}


@pytest.fixture
def old_store(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/format-1/store", tmp_path / "store")


def test_a_store_of_format_1_says_why_it_has_no_pass(old_store):
    found = status(old_store)
    assert "first pass" not in found["headline"]
    assert "release 1" in found["link"]["text"]


def test_a_backup_waits_for_a_worker_only_if_its_source_does(tmp_path):
    store = tmp_path / "store"
    backup = tmp_path / "backup"
    for day in (1, 2):
        sunstream("simulate", tmp_path / f"{day}.cadu", "--days", 0.5, "--start", f"2009-08-0{day}")

    def backed_up():
        sunstream("copy", "--store", store, "--to-store", backup)
        return status(backup)

    sunstream("process", tmp_path / "1.cadu", "--store", store)
    assert backed_up()["headline"] == "Idle"
    sunstream("ingest", tmp_path / "2.cadu", "--store", store)
    waiting = backed_up()["workers"]
    assert waiting["level"] == "critical"
    assert waiting["text"].partition(" wait")[0] == status(store)["workers"]["text"].partition(" wait")[0]
    sunstream("calibrate", "--until-idle", "--store", store)
    assert backed_up()["headline"] == "Idle"
