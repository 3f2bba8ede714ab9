"""Long work says here how far it has got. As with `logging`, the program decides whether that is shown.

- With no display, as in the Python API or a pipe, a stage costs nothing and changes nothing.
- A stage has left the display by the time its `with` block ends, so results may be printed after it.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeVar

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
    """Show a stage while the block runs. Print no results inside it, unless they go to a file."""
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


def is_shown() -> bool:
    """Whether it is worth finding a total that has a cost."""
    return _display is not None
