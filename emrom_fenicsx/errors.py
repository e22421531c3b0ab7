"""What can go wrong, in the three kinds that a user has to tell apart."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# A cached property of this package is called through functools.
_NOT_THE_USERS = (f"{__package__}.", "functools")

_OLDEST_DOLFINX = (0, 11)


class InputError(ValueError):
    """Something given is wrong. The message says what, where, and what to do. The command line exits with status 2."""


class TooDampedError(InputError):
    """A mode is too heavily damped to be a master. A run then gives the linear response."""


class NoSolutionError(RuntimeError):
    """The input is well formed but has no answer, such as a bias past pull-in. The command line exits with status 3."""


class ResultWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it.

    `warnings.simplefilter("error", ResultWarning)` makes a script stop at the first doubt.
    """


def warn(message: str) -> None:
    """Issue a `ResultWarning` that points at the user's own line, and not into this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        frame = frame.f_back
        level += 1
    warnings.warn(message, ResultWarning, stacklevel=level)


def require_real_build(scalar_type: type) -> None:
    """Refuse a PETSc or a DOLFINx whose scalars are not real and of double precision."""
    if scalar_type.__name__ != "float64":
        raise InputError(
            f"This PETSc was built for {scalar_type.__name__} numbers, and a real build (float64) is needed.\n"
            "From PyPI: uninstall dolfinx-solver and dolfinx-solver-complex, then install dolfinx-solver-real.\n"
            'With conda: install "petsc=*=real*". In the DOLFINx image: source dolfinx-real-mode.'
        )


@contextmanager
def unwarned() -> Iterator[None]:
    """Drop the warnings about results in a block whose own results are not handed on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)
        yield


def require_usable_stack(dolfinx_version: str, has_mumps: bool) -> None:
    """Refuse a DOLFINx whose interface is too old, and a PETSc without MUMPS."""
    if tuple(map(int, re.findall(r"\d+", dolfinx_version)[:2])) < _OLDEST_DOLFINX:
        raise InputError(
            f"This is DOLFINx {dolfinx_version}, and {'.'.join(map(str, _OLDEST_DOLFINX))} or later is needed. "
            "Upgrade it, or use the Docker image."
        )
    if not has_mumps:
        raise InputError(
            "This PETSc was built without MUMPS, whose factors count the unstable modes.\n"
            "With Spack: install petsc+mumps. From source: configure with --download-mumps --download-scalapack."
        )
