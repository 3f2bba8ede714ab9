"""`process` on a recording that is large enough to be ingested in a second process."""

import os
import random
import select
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from sunstream.service.forked import LEAST_BYTES
from tests.support import SUNSTREAM, missing, sunstream


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two days, repeated until they are large."""
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        missing("only Linux with two cores ingests in a second process")
    folder = tmp_path_factory.mktemp("forked")
    sunstream("simulate", "days.cadu", "--days", 2, cwd=folder)
    days = (folder / "days.cadu").read_bytes()
    (folder / "large.cadu").write_bytes(days * (1 + LEAST_BYTES // len(days)))
    (folder / "noise.bin").write_bytes(random.Random(1).randbytes(300_000))
    return folder


def on_one_core():
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


@pytest.fixture(scope="module")
def alone(folder):
    """What a single process says. Its store is `one-core`."""
    done = sunstream("process", "large.cadu", "noise.bin", cwd=folder, status=1, preexec_fn=on_one_core)
    shutil.move(folder / "sunstream-store", folder / "one-core")
    return done


def tsi(store):
    return sunstream("export", "tsi", "--store", store).stdout


class Held(NamedTuple):
    parent: subprocess.Popen
    child: int  # a descriptor of the process, which is readable once it has ended
    store: Path


@contextmanager
def held_at_its_start(folder, store):
    """`process`, with both of its processes waiting for the store until the block ends."""
    store.mkdir()
    command = [*SUNSTREAM, "process", folder / "large.cadu", "--store", store]
    with closing(sqlite3.connect(store / "log.sqlite", isolation_level=None)) as database:
        database.execute("BEGIN IMMEDIATE")
        parent = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children")
        deadline_s = time.monotonic() + 120
        while not children.read_text():
            assert parent.poll() is None and time.monotonic() < deadline_s
            time.sleep(0.01)
        yield Held(parent, os.pidfd_open(int(children.read_text())), store)


def ending_of(held):
    """What it wrote to standard error, once both processes have ended."""
    said = held.parent.communicate(timeout=120)[1]
    assert select.select([held.child], [], [], 60)[0]
    os.close(held.child)
    assert "Traceback" not in said
    return said


def check_that_it_can_be_completed(folder, store):
    sunstream("process", folder / "large.cadu", "--store", store)
    assert tsi(store) == tsi(folder / "one-core")


def test_two_processes_say_and_publish_what_one_does(folder, alone):
    forked = sunstream("process", "large.cadu", "noise.bin", cwd=folder, status=1)
    assert "noise.bin" in forked.stderr and "repeated frames" in forked.stdout
    assert (forked.stdout, forked.stderr) == (alone.stdout, alone.stderr)
    assert tsi(folder / "sunstream-store") == tsi(folder / "one-core")


def test_the_child_dies_with_its_parent(folder, alone, tmp_path):
    with held_at_its_start(folder, tmp_path / "store") as held:
        held.parent.kill()
        ending_of(held)
    check_that_it_can_be_completed(folder, held.store)


def test_a_child_that_is_killed_is_reported(folder, alone, tmp_path):
    with held_at_its_start(folder, tmp_path / "store") as held:
        signal.pidfd_send_signal(held.child, signal.SIGKILL)
    assert "was killed" in ending_of(held)
    assert held.parent.returncode == 1
    check_that_it_can_be_completed(folder, held.store)


def test_a_signal_stops_both_in_good_order(folder, alone, tmp_path):
    with held_at_its_start(folder, tmp_path / "store") as held:
        held.parent.terminate()
        signal.pidfd_send_signal(held.child, signal.SIGTERM)
    assert "stopped before the end" in ending_of(held)
    check_that_it_can_be_completed(folder, held.store)


def test_a_full_disk_in_the_child_is_named(folder, tmp_path):
    def with_small_files():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    done = sunstream("process", folder / "large.cadu", cwd=tmp_path, status=1, preexec_fn=with_small_files)
    assert "is full or failing" in done.stderr
