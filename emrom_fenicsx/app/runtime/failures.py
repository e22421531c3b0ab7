"""How a failure ends a command: its exit status and its message."""

import errno
import os
import traceback
from enum import IntEnum

from ...errors import InputError, NoSolutionError

_NO_ROOM_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class ExitStatus(IntEnum):
    """The exit statuses of `emrom`."""

    DONE = 0
    POINT_IS_OFF = 1
    BAD_INPUT = 2
    NO_SOLUTION = 3
    OTHER_FAILURE = 4


def is_disk_full(error: BaseException | None) -> bool:
    """Return whether a full disk or a quota is behind an error, or behind one that led to it."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in _NO_ROOM_ERRORS:
            return True
        error = error.__context__
    return False


def exit_status(error: BaseException) -> ExitStatus:
    """Return the status that a command ends with after this error."""
    if is_disk_full(error):  # It may have been raised again as an InputError, but the input is not at fault.
        return ExitStatus.OTHER_FAILURE
    if isinstance(error, InputError):
        return ExitStatus.BAD_INPUT
    if isinstance(error, NoSolutionError):
        return ExitStatus.NO_SOLUTION
    return ExitStatus.OTHER_FAILURE


def explain(error: BaseException) -> str:
    """Return what to tell the user of an error. It is a traceback only if EMROM_TRACEBACK is set."""
    if os.environ.get("EMROM_TRACEBACK"):
        return "".join(traceback.format_exception(error))
    if is_disk_full(error):
        return (
            "There is no room left on the disk, or in your quota. Earlier results are whole. Make room and run again."
        )
    if isinstance(error, InputError | NoSolutionError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Use a coarser mesh, a lower order, or more nodes; `emrom check` gives an estimate."
    origin = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__} at line {origin.lineno} of {origin.filename}: {error}\n"
        "Set EMROM_TRACEBACK=1 to see how it got there."
    )
