"""A plot, drawn with no display and written whole. Names from users' files are shown as plain text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from sunstream.errors import ConfigError
from sunstream.files.atomic import whole_file
from sunstream.progress import stage

FORMATS = ("png", "svg", "pdf")
_STYLE = {"text.parse_math": False, "axes.formatter.useoffset": False, "axes.grid": True, "grid.alpha": 0.3}


@contextmanager
def saved_figure(path: Path, inches: tuple[float, float]) -> Iterator[Figure]:
    kind = path.suffix[1:].lower() or "png"
    if kind not in FORMATS:
        raise ConfigError(f"--plot {path}: the name must end in one of .{', .'.join(FORMATS)}")
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=inches, layout="constrained")
        yield figure
        with whole_file(path) as draft, stage("Drawing the plot"):
            figure.savefig(draft, format=kind, dpi=130)
