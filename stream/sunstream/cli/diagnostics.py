"""Diagnostics on standard error, as text or as one JSON object a line."""

import json
import logging
import sys
from datetime import UTC, datetime

from sunstream.cli.options import DiagnosticsFormat


class _Handler(logging.Handler):
    def __init__(self, form: DiagnosticsFormat, *, timed: bool) -> None:
        super().__init__()
        self._form = form
        self._timed = timed

    def emit(self, record: logging.LogRecord) -> None:
        moment = datetime.fromtimestamp(record.created, UTC)
        time = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        level = record.levelname.lower()
        message = self.format(record)
        if self._form == DiagnosticsFormat.JSON:
            line = json.dumps({"time": time, "level": level, "logger": record.name, "message": message})
        elif self._timed:
            line = f"{time} {level}: {message}"
        else:
            line = f"{level}: {message}"
        try:
            print(line, file=sys.stderr, flush=True)  # looked up each time, as a progress bar replaces it
        except OSError:
            self.handleError(record)


def start_logging(form: DiagnosticsFormat = DiagnosticsFormat.TEXT, *, service: bool = False) -> None:
    """A service says what it does, and when; a one-off command speaks only of trouble."""
    handler = _Handler(form, timed=service)
    logging.getLogger().handlers = [handler]
    logging.captureWarnings(True)
    logger = logging.getLogger("sunstream")
    logger.handlers = [handler]
    logger.propagate = False
    logger.setLevel(logging.INFO if service else logging.WARNING)
