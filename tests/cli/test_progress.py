"""Progress, as a pseudo-terminal shows it."""

import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support import ROOT, SUNSTREAM, sunstream

XTERM = os.environ | {"TERM": "xterm"}
ERASED_LINE = "\x1b[1A\x1b[2K"
HIDE_CURSOR = "\x1b[?25l"
SHOW_CURSOR = "\x1b[?25h"


def quiet_for(seconds):
    """The command, with another wait before its first bar. At its exit it says if it imported rich."""
    code = f"""import atexit, sys, sunstream.cli as cli
cli.progress.QUIET_S = {seconds}
atexit.register(lambda: "rich" in sys.modules and print("imported rich", end="", file=sys.stderr))
cli.main()"""
    return [sys.executable, "-c", code]


def read_screen(screen, until=None):
    shown = b""
    with suppress(OSError):  # the terminal has closed
        while (until is None or until.encode() not in shown) and (chunk := os.read(screen, 65536)):
            shown += chunk
    return shown.decode(errors="replace")


def on_terminal(command, cwd, stdout=None):
    """All that the terminal was sent. With no other `stdout`, that goes to the terminal too."""
    screen, terminal = pty.openpty()
    with subprocess.Popen(command, cwd=cwd, stdout=stdout or terminal, stderr=terminal, env=XTERM) as run:
        os.close(terminal)
        shown = read_screen(screen)
    os.close(screen)
    assert run.returncode == 0, shown
    return shown


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("progress")
    shutil.copytree(ROOT / "tests/fixtures/format-1/store", folder / "sunstream-store")
    sunstream("simulate", "a.cadu", "--days", 1, cwd=folder)
    shutil.copy(ROOT / "schemas/xtce/packets.xml", folder)
    (folder / "table.csv").write_text("time,temp_c\n2009-08-01,20.1\n2009-08-02,20.2\n")
    return folder


@pytest.mark.parametrize(
    ("arguments", "stages"),
    [
        ("process a.cadu --store new", ["Decoding", "Calibrating"]),
        ("ingest a.cadu --store halves", ["Decoding"]),
        ("calibrate --until-idle --store halves", ["Calibrating"]),
        ("copy --to-store backup", ["Copying"]),
        ("status", ["Reading the log"]),
        ("export tsi -o tsi.csv.gz", ["Reading tsi", "Writing", "Compressing"]),
        ("export tsi -o tsi.xlsx", ["Preparing the records", "Writing"]),
        ("report", ["Reading the log", "Making the report"]),
        ("trend", ["Reading diffuser", "Fitting"]),
        ("inspect a.cadu", ["Decoding"]),
        ("parameters a.cadu --link fy3 --xtce packets.xml -o a.csv", ["Decoding", "Surveying", "Writing"]),
        ("simulate b.cadu --days 1", ["Simulating", "Sending"]),
        ("watch table.csv", ["Reading times", "Looking for drift"]),
    ],
)
def test_each_stage_is_drawn_and_erased_before_the_results(folder, arguments, stages):
    shown = on_terminal([*quiet_for(0), *arguments.split()], folder)
    bars, _, results = shown.rpartition(ERASED_LINE)
    for name in stages:
        assert name in bars
        assert name not in results
    assert shown.count(HIDE_CURSOR) == shown.count(SHOW_CURSOR)


def test_a_bar_reaches_its_end(folder):
    assert "100%" in on_terminal([*quiet_for(0), "export", "tsi", "-o", "tsi.csv"], folder)


def test_no_bar_is_drawn_among_records_that_go_to_the_terminal(folder):
    shown = on_terminal([*quiet_for(0), "export", "tsi"], folder)
    bars, _, results = shown.rpartition(ERASED_LINE)
    assert "Reading tsi" in bars
    assert "Writing" not in shown
    assert results.count("FY-3A/") >= 8


def test_the_bar_of_serve_ends_with_the_history(folder):
    screen, terminal = pty.openpty()
    command = [*quiet_for(0), "serve", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, stderr=terminal, env=XTERM) as run:
        os.close(terminal)
        try:
            shown = read_screen(screen, until=SHOW_CURSOR)
        finally:
            run.terminate()
        read_screen(screen)
    os.close(screen)
    assert "Reading the log" in shown


def test_a_quick_command_draws_nothing_and_does_not_import_rich(folder):
    shown = on_terminal([*quiet_for(3600), "copy", "--to-store", "quick"], folder, subprocess.DEVNULL)
    assert shown == ""


def test_a_pipe_gets_no_bar(folder):
    command = [*quiet_for(0), "copy", "--to-store", "piped"]
    done = subprocess.run(command, cwd=folder, capture_output=True, env=XTERM | {"FORCE_COLOR": "1"})
    assert done.stdout.startswith(b"Copied")
    assert done.stderr == b""


def test_a_stage_that_began_in_the_quiet_time_appears_once_it_lasts(folder, tmp_path):
    screen, terminal = pty.openpty()
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*SUNSTREAM, "process", "-"], cwd=tmp_path, stdin=pipe, stdout=pipe, stderr=terminal, env=XTERM
    ) as run:
        os.close(terminal)
        assert "Calibrating" in read_screen(screen, until="Calibrating")  # it waits for its input
        run.stdin.write((folder / "a.cadu").read_bytes())
        run.stdin.close()
        read_screen(screen)
        assert b"Published" in run.stdout.read()
    os.close(screen)
