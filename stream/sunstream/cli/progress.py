"""Draws each stage of `sunstream.progress` as a bar on standard error, if that is a terminal.

- Nothing is drawn in a command's first second, so a quick command never imports rich.
- The bars are erased when the last stage ends.
"""

import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from sunstream.progress import Stage, shown_on

if TYPE_CHECKING:
    from sunstream.cli.bars import Bars

QUIET_S = 1.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """`main` runs every command inside this."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    terminal = _Terminal()
    timer = threading.Timer(QUIET_S, terminal.wake)
    timer.daemon = True
    if QUIET_S:
        timer.start()
    else:
        terminal.wake()
    try:
        with shown_on(terminal):
            yield
    finally:
        timer.cancel()
        terminal.close()


def writing_to_stdout() -> AbstractContextManager[None]:
    """Hides progress, unless standard output is a file. Bars would spoil a terminal's text, or a pager's."""
    try:
        is_file = stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    except OSError:
        is_file = False
    return nullcontext() if is_file else shown_on(None)


class _Terminal:
    """The stages under way. They may begin and end in any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stages: list[Stage] = []
        self._is_awake = False
        self._bars: Bars | None = None

    def wake(self) -> None:
        with self._lock:
            self._is_awake = True
            self._draw()

    def add(self, stage: Stage) -> None:
        with self._lock:
            self._stages.append(stage)
            self._draw()

    def remove(self, stage: Stage) -> None:
        with self._lock:
            self._stages.remove(stage)
            self._draw()

    def close(self) -> None:
        with self._lock:
            self._is_awake = False
            self._draw()

    def _draw(self) -> None:
        if self._is_awake and self._stages and _is_in_foreground():
            from sunstream.cli.bars import Bars

            self._bars = self._bars or Bars()
            self._bars.show(self._stages)
        elif self._bars:
            self._bars.erase()
            self._bars = None


def _is_in_foreground() -> bool:
    """A job that was started with & must not draw over the shell's prompt."""
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:  # the terminal does not control this process
        return True
