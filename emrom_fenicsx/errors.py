"""What can go wrong, in the three kinds that a user has to tell apart."""

import warnings


class InputError(ValueError):
    """Something given is wrong. The message says what, where, and what to do."""


class NoSolutionError(RuntimeError):
    """The input is well formed but has no answer, such as a bias past pull-in."""


class ResultWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    warnings.warn(message, ResultWarning, stacklevel=3)
