"""Long work says here how far it has got. As with `logging`, the program decides whether that is shown.

- With no display, as in the Python API or a pipe, a stage costs nothing and changes nothing.
- A stage has left the display by the time its `with` block ends, so results may be printed after it.
"""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import IO, Any, Protocol, TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Stage:
    """A part of the work, in any unit. Its fields may be changed while it runs."""

    name: str
    total: float | None = None  # None while it is not known
    done: float = 0
    # For work that keeps its own counts. The display calls it, from another thread, before each drawing.
    refresh: Callable[["Stage"], None] | None = None

    def counting(self, items: Iterable[T]) -> Iterator[T]:
        """The items, each of which adds 1 to `done`."""
        for item in items:
            yield item
            self.done += 1


class Display(Protocol):
    def add(self, stage: Stage) -> None: ...

    def remove(self, stage: Stage) -> None: ...


_display: Display | None = None


@contextmanager
def stage(
    name: str, total: float | None = None, *, refresh: Callable[[Stage], None] | None = None
) -> Iterator[Stage]:
    """Show a stage while the block runs. One that prints results goes inside `hidden_unless_file`."""
    begun = Stage(name, total, refresh=refresh)
    display = _display
    if display is None:
        yield begun
        return
    display.add(begun)
    try:
        yield begun
    finally:
        display.remove(begun)


@contextmanager
def shown_on(display: Display | None) -> Iterator[None]:
    """Where the stages that begin inside the block are shown. None hides them."""
    global _display
    earlier = _display
    _display = display
    try:
        yield
    finally:
        _display = earlier


def hidden_unless_file(out: IO[Any]) -> AbstractContextManager[None]:
    """For stages that write to `out`. Bars would spoil the text on a terminal, or that of a pipe's reader."""
    try:
        is_file = stat.S_ISREG(os.fstat(out.fileno()).st_mode)
    except OSError:  # it is in memory
        is_file = False
    return nullcontext() if is_file else shown_on(None)


def is_shown() -> bool:
    """Whether it is worth finding a total that has a cost."""
    return _display is not None
