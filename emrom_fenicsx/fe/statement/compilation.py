"""Compile forms and C code so that any number of ranks and runs can start on one cold cache, or each on its own."""

import ctypes
import fcntl
import hashlib
import os
import platform
import shlex
import subprocess
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import dolfinx
import ffcx
import numpy as np
from dolfinx import fem, jit
from dolfinx.mesh import EntityMap
from ffcx.naming import compute_signature
from mpi4py import MPI
from ufl import Form
from ufl.core.expr import Expr

from ...arrays import Reals
from ...errors import InputError

# Where the file system has no locks, a process waits this many seconds for another one's compiler.
_TIMEOUT = 600
_LIBRARY_FLAGS = ("-O3", "-std=gnu11", "-ffp-contract=fast", "-fno-strict-aliasing", "-fPIC", "-shared")


def compile_form(form: Form, entity_maps: Sequence[EntityMap] = ()) -> fem.Form:
    """Return a form that is ready for assembly. Each rank finds or compiles the code by itself."""
    options = _compile_once(form)
    return fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF, entity_maps=list(entity_maps))


def compile_expression(expression: Expr, points: Reals, entity_maps: Sequence[EntityMap] = ()) -> fem.Expression:
    """Return an expression that is ready for evaluation at some points of the reference cell."""
    options = _compile_once((expression, points))
    # A Function would bring its own dtype object, which FFCx takes for another option, and compiles for again.
    return fem.Expression(
        expression, points, MPI.COMM_SELF, jit_options=options, dtype=np.float64, entity_maps=list(entity_maps)
    )


def compile_library(source: Path, definitions: Mapping[str, int]) -> ctypes.CDLL:
    """Return the library of one C file, compiled with some macros for this processor."""
    flags = [*_LIBRARY_FLAGS, *_vector_flags(), *(f"-D{name}={value}" for name, value in definitions.items())]
    name = hashlib.sha1(source.read_bytes() + repr((flags, platform.machine())).encode()).hexdigest()
    library = _cache_folder(name) / f"{source.stem}.so"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
        # Others see the library only once it is whole.
        with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            draft = Path(scratch) / library.name
            try:
                subprocess.run([*compiler, *flags, source, "-o", draft], check=True, capture_output=True, text=True)
            except (OSError, subprocess.CalledProcessError) as error:
                reason = getattr(error, "stderr", None) or error
                raise InputError(
                    f"The C compiler {compiler[0]} cannot compile {source.name}: {reason}\n"
                    "Install GCC or Clang, or name one of them in the environment variable CC."
                ) from None
            draft.replace(library)
    return ctypes.CDLL(str(library))


def _vector_flags() -> list[str]:
    """Return the compiler's flags for AVX2 if this processor has it. Nodes that share a cache may differ in that."""
    with suppress(OSError), open("/proc/cpuinfo") as description:
        features = next((line.split() for line in description if line.startswith("flags")), [])
        if {"avx2", "fma"} <= set(features):
            return ["-mavx2", "-mfma"]
    return []


def _cache_folder(name: str) -> Path:
    return jit.get_options()["cache_dir"] / "emrom" / name


def _compile_once(ufl_object: Form | tuple[Expr, Reals]) -> dict[str, object]:
    """Make sure that the object's code is in a folder of its own, and return the options that find it there.

    FFCx's own lock is the C file, which stays when a compiler is killed and then blocks every later run.
    """
    versions = f"{dolfinx.__version__} {ffcx.__version__}"
    name = hashlib.sha1(compute_signature([ufl_object], versions).encode()).hexdigest()
    folder = _cache_folder(name)
    options = {"cache_dir": folder, "timeout": _TIMEOUT}
    if not _is_compiled(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with open(folder / "lock", "w") as lock:
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not _is_compiled(folder):
                    for abandoned in folder.glob("*.c"):
                        abandoned.unlink()
            jit.ffcx_jit(MPI.COMM_SELF, ufl_object, {"scalar_type": np.float64}, options)
    return options


def _is_compiled(folder: Path) -> bool:
    return any(folder.glob("*.c.cached"))
