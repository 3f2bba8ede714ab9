"""SIGTERM and Ctrl-C as a request to stop, from before there is an event loop to hear it.

- A request waits in a pipe, so one made during start-up is not lost and interrupts no import.
- A later signal ends the process at once. Wrappers such as `timeout` deliver one signal twice; that is one.
"""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import asyncio

_ECHO_S = 1.0  # a signal this soon after the first is the same one again
_pipes: list[int] = []  # the reading end, while signals are caught


@contextmanager
def catching_signals() -> Iterator[int]:
    """Gives a descriptor that is readable once a signal has come. May be nested, or decorate a command."""
    first_s = float("inf")

    def on_signal(number: int, frame: object) -> None:
        nonlocal first_s
        first_s = min(first_s, time.monotonic())
        if time.monotonic() - first_s > _ECHO_S:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    with ExitStack() as stack:
        if not _pipes:
            reading, writing = os.pipe()
            stack.callback(os.close, reading)
            stack.callback(os.close, writing)
            os.set_blocking(writing, False)
            # Python writes a byte to this descriptor at each signal.
            earlier_descriptor = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
            stack.callback(signal.set_wakeup_fd, earlier_descriptor)
            for number in (signal.SIGINT, signal.SIGTERM):
                earlier_handler = signal.signal(number, on_signal)
                stack.callback(signal.signal, number, earlier_handler)
            _pipes.append(reading)
            stack.callback(_pipes.clear)
        yield _pipes[0]


@contextmanager
def setting_on_signal(stop: "asyncio.Event") -> Iterator[None]:
    """Inside, a signal sets `stop`. For use on the main thread's event loop."""
    import asyncio  # not before the signals are caught
    import logging

    def on_request() -> None:
        logging.getLogger("sunstream").info("stopping, once the batch is done")
        loop.remove_reader(requests)
        stop.set()

    loop = asyncio.get_running_loop()
    with catching_signals() as requests:
        loop.add_reader(requests, on_request)
        try:
            yield
        finally:
            loop.remove_reader(requests)
