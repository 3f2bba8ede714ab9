"""Logs on standard error, as text or as one JSON object a line."""

import json
import logging
import sys
from datetime import UTC, datetime

from sunstream.cli.options import LogFormat


class _Handler(logging.Handler):
    def __init__(self, form: LogFormat, *, timed: bool) -> None:
        super().__init__()
        self._form, self._timed = form, timed

    def emit(self, record: logging.LogRecord) -> None:
        time = (
            datetime.fromtimestamp(record.created, UTC)
            .isoformat(timespec="milliseconds")
            .replace("+00:00", "Z")
        )
        level, message = record.levelname.lower(), self.format(record)
        if self._form == LogFormat.JSON:
            line = json.dumps({"time": time, "level": level, "logger": record.name, "message": message})
        else:
            line = f"{time} {level}: {message}" if self._timed else f"{level}: {message}"
        try:
            print(line, file=sys.stderr, flush=True)  # looked up each time, as a progress bar replaces it
        except OSError:
            self.handleError(record)


def start_logging(form: LogFormat = LogFormat.TEXT, *, service: bool = False) -> None:
    """A service says what it does, and when; a one-off command speaks only of trouble."""
    handler = _Handler(form, timed=service)
    logging.getLogger().handlers = [handler]
    logging.captureWarnings(True)
    logger = logging.getLogger("sunstream")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO if service else logging.WARNING)
