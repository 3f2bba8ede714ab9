"""Draws each stage of `sunstream.progress` as a bar on standard error, if that is a terminal.

- Nothing is drawn until the work has lasted a second, so a quick command never imports rich.
- The bars are erased when the last stage ends.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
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
    with closing(_Terminal()) as terminal, shown_on(terminal):
        yield


class _Terminal:
    """The stages under way. They may begin and end in any thread.

    Stages that follow each other closely count as one piece of work, so many short ones are shown too.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stages: list[Stage] = []
        self._last_ended_s = -math.inf
        self._has_lasted = False
        self._timer: threading.Timer | None = None
        self._bars: Bars | None = None

    def add(self, stage: Stage) -> None:
        with self._lock:
            if not self._stages and time.monotonic() - self._last_ended_s > QUIET_S:
                self._start_quiet_time()
            self._stages.append(stage)
            self._draw()

    def remove(self, stage: Stage) -> None:
        with self._lock:
            self._stages.remove(stage)
            self._last_ended_s = time.monotonic()
            self._draw()

    def close(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            self._has_lasted = False
            self._draw()

    def _start_quiet_time(self) -> None:
        self._has_lasted = QUIET_S == 0
        self._timer = threading.Timer(QUIET_S, self._end_quiet_time)
        self._timer.daemon = True
        self._timer.start()

    def _end_quiet_time(self) -> None:
        with self._lock:
            self._has_lasted = True
            self._draw()

    def _draw(self) -> None:
        if self._has_lasted and self._stages and _is_in_foreground():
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
