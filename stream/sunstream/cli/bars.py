"""Progress bars by rich, which redraws them from a thread of its own and prints diagnostics above them."""

from collections.abc import Iterable

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn

from sunstream.progress import Stage


class Bars:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._table = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=console,
        )
        self._rows: dict[Stage, TaskID] = {}
        self._stages: tuple[Stage, ...] = ()
        self._live = Live(console=console, get_renderable=self._render, transient=True, redirect_stdout=False)

    def show(self, stages: Iterable[Stage]) -> None:
        self._stages = tuple(stages)
        self._live.start()  # does nothing once it has started
        self._live.refresh()

    def erase(self) -> None:
        self._live.stop()

    def _render(self) -> RenderableType:
        stages = self._stages
        for ended in self._rows.keys() - stages:
            self._table.remove_task(self._rows.pop(ended))
        for stage in stages:
            if stage.refresh:
                stage.refresh(stage)
            if stage not in self._rows:
                self._rows[stage] = self._table.add_task(stage.name, total=None, completed=int(stage.done))
            self._table.update(
                self._rows[stage], description=stage.name, total=stage.total, completed=stage.done
            )
        return self._table.get_renderable()
