"""Messages on standard error: bare on a terminal, stamped with the time elsewhere, or one JSON object to a line."""

import json
import logging
import os
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from cva_cli.cli.options import LogFormat

log = logging.getLogger("cva_cli")


def printable(text: str) -> str:
    """The text with its control characters escaped: users' names must neither break a line nor steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", lambda found: ascii(found[0])[1:-1], text)


def _terminal_width() -> int:
    """The columns of the terminal on standard error, or zero if there is none or it does not say."""
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except (OSError, ValueError):
        return 0


class _Handler(logging.Handler):
    """Writes each message to standard error in the chosen form."""

    def __init__(self, form: LogFormat) -> None:
        super().__init__()
        self._form, self._stamped = form, not sys.stderr.isatty()
        self._width = _terminal_width()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a log that is closed or full is no reason to lose the results
            sys.stderr.write(self.format(record) + "\n")  # looked up now, as the progress bar stands in for it

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        level, message = record.levelname.lower(), record.getMessage()
        trace = {"traceback": logging.Formatter().formatException(record.exc_info)} if record.exc_info else {}
        if self._form == LogFormat.JSON:
            return json.dumps({"time": time, "level": level, "message": message} | getattr(record, "data", {}) | trace)
        prefix = f"{time} {level}: " if self._stamped else "" if level == "info" else f"{level}: "
        lines = [prefix + printable(message)]
        if self._width:  # a terminal would break the line in the middle of a word; a file keeps one line to a message
            lines = textwrap.wrap(
                lines[0], self._width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
        return "\n".join([*lines, *trace.values()])


@contextmanager
def logging_to_stderr(form: LogFormat, quiet: bool) -> Iterator[None]:
    """Send the log to standard error. Libraries' warnings pass through it too, so that every line has the one form."""
    handler = _Handler(form)
    handler.setLevel(logging.ERROR if quiet else logging.INFO)
    log.setLevel(logging.INFO)
    logging.root.addHandler(handler)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.root.removeHandler(handler)
