"""The finite element libraries under the application: whether they are there, and in which versions."""

import importlib
import platform
import signal
import sys
import warnings
from types import ModuleType
from typing import TYPE_CHECKING

from ...errors import InputError, require_real_build, require_usable_stack
from .launcher import read_launch

if TYPE_CHECKING:
    from mpi4py import MPI

DISTRIBUTION = "emrom-fenicsx"
_LIBRARIES = ("dolfinx", "petsc4py", "slepc4py", "numpy", "scipy", "numba")
_HOW_TO_INSTALL = (
    'On x86_64 Linux with Python 3.12 or later, install this package with its extra: pip install ".[solver]".\n'
    "Elsewhere take fenics-dolfinx, slepc4py and a real petsc from conda-forge (docker/environment.yml), "
    "or use the Docker image."
)


def start_mpi() -> "MPI.Intracomm":
    """Start MPI and return the world communicator, provided that it is the job which the launcher meant to start."""
    with warnings.catch_warnings():
        # The error below says the same, with the remedy.
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")
        mpi = _import_required("mpi4py.MPI")
    launch = read_launch()
    if launch.size > 1 and mpi.COMM_WORLD.size == 1:
        vendor, _ = mpi.get_vendor()
        raise InputError(
            f"The launcher started {launch.size} processes ({launch.size_variable} says so), "
            f"but each of them is alone: the launcher belongs to another MPI than this installation's {vendor}.\n"
            f"Use the mpiexec that came with it, as a rule beside {sys.executable}. "
            f"If you do mean separate serial runs, unset {launch.size_variable}."
        )
    return mpi.COMM_WORLD


def require_solver() -> None:
    """Load MPI, a real PETSc, DOLFINx and SLEPc, or raise an `InputError` that says how to install them."""
    _import_required("mpi4py.MPI")
    petsc = _import_required("petsc4py.PETSc")
    require_real_build(petsc.ScalarType)
    require_usable_stack(_import_required("dolfinx").__version__, petsc.Sys.hasExternalPackage("mumps"))
    _import_required("slepc4py")
    # PETSc has taken these signals over. It would report a time limit as a crash, and undo nohup.
    # Python still knows their earlier handlers, so setting those again takes them back.
    for number in (signal.SIGHUP, signal.SIGPIPE, signal.SIGTERM):
        signal.signal(number, signal.getsignal(number))


def own_version() -> str:
    """Return the version of this package."""
    from importlib.metadata import version  # It is slow to import, and few commands need it.

    return version(DISTRIBUTION)


def versions() -> dict[str, str]:
    """Return the versions of this package, of Python, and of the libraries that this process has loaded."""
    found = {DISTRIBUTION: own_version(), "python": platform.python_version()}
    for name in _LIBRARIES:
        module = sys.modules.get(name)
        if module is not None:
            found[name] = str(module.__version__)
    return found


def _import_required(module: str) -> ModuleType:
    """Import a module of the solver's stack, or raise an `InputError` that says how to install it."""
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second when it finds no MPI library.
        raise InputError(
            f"This command needs DOLFINx with real PETSc, SLEPc and MPI, and {module} does not load ({error}).\n"
            + _HOW_TO_INSTALL
        ) from error
