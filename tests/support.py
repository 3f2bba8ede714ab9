"""Helpers that tests of several packages share."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SUNSTREAM = [sys.executable, "-m", "sunstream"]


def missing(why):
    """Skip for want of something outside the project; in CI that is a failure."""
    if os.environ.get("CI") == "true":
        pytest.fail(why)
    pytest.skip(why)


def tool(*names):
    """The path of a program that may go by any of these names."""
    return next(filter(None, map(shutil.which, names)), None) or missing(f"{names[0]} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def sunstream(*args, status=0, timeout=180, **options):
    """Run the command as a user would, and check its exit status."""
    done = subprocess.run(
        [*SUNSTREAM, *map(str, args)], capture_output=True, text=True, timeout=timeout, check=False, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def peak_mb(*args):
    """Run the command, and give its peak resident memory. A small parent keeps ours out of the figure."""
    parent = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
    command = [sys.executable, "-c", parent, *SUNSTREAM, *map(str, args)]
    return int(subprocess.run(command, capture_output=True, check=True, timeout=300).stdout) / 1000
