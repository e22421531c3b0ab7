"""The package's log records on the terminal, for `emrom run --verbose`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from .terminal import Terminal

# Each module's logger is named after it, and so lies under this one.
_PACKAGE_LOGGER = "emrom_fenicsx"
# The indent sets the records apart from the lines of the stages.
_LINE_FORMAT = "  %(message)s"


class _TerminalHandler(logging.Handler):
    """Prints records through a `Terminal`. A `StreamHandler` would keep its stream, and write over a progress bar."""

    def __init__(self, terminal: Terminal) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter(_LINE_FORMAT))
        self._terminal = terminal

    def emit(self, record: logging.LogRecord) -> None:
        """Print one record. As in the standard handlers, a failure to do so does not stop the computation."""
        try:
            self._terminal.say(self.format(record))
        except Exception:
            self.handleError(record)


@contextmanager
def showing_log(terminal: Terminal) -> Iterator[None]:
    """Show the package's records of level INFO and above, on the one rank whose terminal is not silent."""
    logger = logging.getLogger(_PACKAGE_LOGGER)
    earlier_level = logger.level
    earlier_propagate = logger.propagate
    handler = _TerminalHandler(terminal)

    # All ranks get the same level, since a value that is computed only for a record may take a collective call.
    logger.setLevel(logging.INFO)
    # If a user's formulation sets up the root logger, that would repeat each record on every rank.
    logger.propagate = False
    if not terminal.silent:
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = earlier_propagate
        logger.setLevel(earlier_level)
