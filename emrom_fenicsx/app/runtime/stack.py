"""The finite element libraries under the application: are they there, and which versions?"""

import importlib
import platform
import signal
import sys
import warnings
from typing import Any

from ...errors import InputError, require_real_build
from .launcher import launch

_REMEDY = (
    'On x86_64 Linux with Python 3.12 or later, install this package with its extra: pip install ".[solver]".\n'
    "Elsewhere take fenics-dolfinx, slepc4py and a real petsc from conda-forge (docker/environment.yml), "
    "or use the Docker image."
)


def start_mpi() -> Any:
    """The world communicator, provided that it is the job which the launcher meant to start."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")
        mpi = _require("mpi4py.MPI")
    asked = launch()
    if asked.size > 1 and mpi.COMM_WORLD.size == 1:
        raise InputError(
            f"The launcher started {asked.size} processes ({asked.variable} says so), but each of them is alone: "
            f"the launcher belongs to another MPI than this installation's {mpi.get_vendor()[0]}.\n"
            f"Use the mpiexec that came with it, as a rule beside {sys.executable}. "
            f"If you do mean separate serial runs, unset {asked.variable}."
        )
    return mpi.COMM_WORLD


def require_solver() -> None:
    _require("mpi4py.MPI")
    require_real_build(_require("petsc4py.PETSc").ScalarType)
    _require("dolfinx")
    _require("slepc4py")
    # PETSc has taken these over. It would report a time limit as a crash, and undo nohup.
    for number in (signal.SIGHUP, signal.SIGPIPE, signal.SIGTERM):
        signal.signal(number, signal.getsignal(number))


def own_version() -> str:
    from importlib.metadata import version

    return version("emrom-fenicsx")


def versions() -> dict[str, str]:
    """Of this package, and of the libraries that have been at work in this process."""
    modules = {name: sys.modules.get(name) for name in ("dolfinx", "petsc4py", "slepc4py", "numpy", "scipy", "numba")}
    loaded = {name: str(module.__version__) for name, module in modules.items() if module}
    return {"emrom-fenicsx": own_version(), "python": platform.python_version(), **loaded}


def _require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second when it finds no MPI library.
        raise InputError(
            f"This command needs DOLFINx with real PETSc, SLEPc and MPI, and {module} does not load ({error}).\n"
            + _REMEDY
        ) from error
