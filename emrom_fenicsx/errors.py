"""What can go wrong, in the three kinds that a user has to tell apart."""

import sys
import warnings


class InputError(ValueError):
    """Something given is wrong. The message says what, where, and what to do."""


class NoSolutionError(RuntimeError):
    """The input is well formed but has no answer, such as a bias past pull-in."""


class ResultWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """The warning points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResultWarning, stacklevel=level)
