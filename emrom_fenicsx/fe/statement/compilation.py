"""Compile forms and C code so that any number of ranks and runs can start on one cold cache, or each on its own.

FFCx writes the code of a form, and the C compiler makes a plain library of it. DOLFINx's own way is a Python extension
that setuptools builds, which takes several times as long. Its lock also stays when a compiler is killed.
"""

import ctypes
import fcntl
import hashlib
import os
import platform
import shlex
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import ffcx
import numpy as np
from dolfinx import fem, jit
from dolfinx.mesh import EntityMap
from ffcx.codegeneration import get_include_path
from ffcx.naming import compute_signature
from mpi4py import MPI
from ufl import Form
from ufl.core.expr import Expr

from ...arrays import Reals
from ...errors import InputError
from .compat import Compilable, already_compiled, generate_code, ufcx_interface

_KERNEL_FLAGS = ("-O3", "-std=gnu11", "-ffp-contract=fast", "-fno-strict-aliasing")


def compile_form(form: Form, entity_maps: Sequence[EntityMap] = ()) -> fem.Form:
    """Return a form that is ready for assembly. Each rank finds or compiles the code by itself."""
    with already_compiled(form, _compiled(form)):
        return fem.form(form, jit_comm=MPI.COMM_SELF, entity_maps=list(entity_maps))


def compile_expression(expression: Expr, points: Reals, entity_maps: Sequence[EntityMap] = ()) -> fem.Expression:
    """Return an expression that is ready for evaluation at some points of the reference cell."""
    with already_compiled(expression, _compiled((expression, points))):
        return fem.Expression(expression, points, MPI.COMM_SELF, dtype=np.float64, entity_maps=list(entity_maps))


def compile_library(source: Path, definitions: Mapping[str, int]) -> ctypes.CDLL:
    """Return the library of one C file, compiled with some macros for this processor."""
    flags = [*_KERNEL_FLAGS, *_vector_flags(), *(f"-D{name}={value}" for name, value in definitions.items())]
    code = source.read_text(encoding="utf-8")
    return ctypes.CDLL(str(_library(source.stem, code, lambda: code, flags)))


def _compiled(ufl_object: Compilable) -> Any:
    """Return the UFCx structure of a form or an expression, under the user's options for FFCx and for its compiler."""
    options = ffcx.get_options({"scalar_type": np.float64})
    kind = "form" if isinstance(ufl_object, Form) else "expression"
    identity = compute_signature([ufl_object], str(sorted(options.items())))
    flags = ["-std=c17", *jit.get_options()["cffi_extra_compile_args"]]
    library = _library(kind, identity, lambda: generate_code(ufl_object, options), flags)
    return getattr(_opened(library), f"{kind}_emrom_0")[0]


@cache
def _opened(library: Path) -> Any:
    """Return a library, which stays open for good since DOLFINx points into it."""
    return ufcx_interface().dlopen(str(library))


def _vector_flags() -> list[str]:
    """Return the compiler's flags for this processor's widest vectors. Nodes that share a cache may differ in those."""
    with suppress(OSError), open("/proc/cpuinfo") as description:
        features = next((line.split() for line in description if line.startswith("flags")), [])
        if {"avx2", "fma"} <= set(features):
            return ["-mavx2", "-mfma", *(["-mavx512f"] if "avx512f" in features else [])]
    return []


def _library(name: str, identity: str, write_code: Callable[[], str], flags: Sequence[str]) -> Path:
    """Return the file of a library in the cache. Its code is written only if none of that identity is there."""
    key = hashlib.sha1(repr((identity, flags, platform.machine())).encode()).hexdigest()
    library = jit.get_options()["cache_dir"] / "emrom" / key / f"{name}.so"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        with open(library.with_name("lock"), "w") as lock:
            # Where the file system has no locks, each process compiles for itself.
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
            if not library.exists():
                _build(library, write_code(), flags)
    return library


def _build(library: Path, code: str, flags: Sequence[str]) -> None:
    """Compile some code to a library, which others see only once it is whole."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
        draft = Path(scratch) / library.name
        source = draft.with_suffix(".c")
        source.write_text(code, encoding="utf-8")
        words = [*compiler, *flags, "-I", get_include_path(), "-pipe", "-fPIC", "-shared", source, "-o", draft, "-lm"]
        try:
            subprocess.run(words, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            reason = getattr(error, "stderr", None) or error
            raise InputError(
                f"The C compiler {compiler[0]} cannot compile {source.name}: {reason}\n"
                "Install GCC or Clang, or name one of them in the environment variable CC."
            ) from None
        # A library that another machine has open must not be replaced under it.
        if not library.exists():
            draft.replace(library)
