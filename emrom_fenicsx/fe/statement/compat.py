"""All that depends on the version or the build of DOLFINx."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeAlias

from mpi4py import MPI  # It has to start MPI before DOLFINx is loaded.

# isort: split
import basix
import cffi
import dolfinx
import numpy as np
from dolfinx import default_scalar_type, fem, jit
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh, MeshTags
from ffcx.codegeneration import jit as ffcx_jit
from petsc4py import PETSc
from ufl import Form
from ufl.core.expr import Expr

from ...arrays import Integers, Reals
from ...errors import require_real_build, require_usable_stack

require_real_build(default_scalar_type)
require_usable_stack(dolfinx.__version__, PETSc.Sys.hasExternalPackage("mumps"))

# The ranks find their neighbours by messages with this tag, which is the one that DOLFINx uses itself.
_CONSENSUS_TAG = 1202

Subdomains: TypeAlias = MeshTags | list[tuple[int, Integers]]
"""The `subdomain_data` of a measure: tags, or the entities of each subdomain number."""

Compilable: TypeAlias = Form | tuple[Expr, Reals]
"""A form, or an expression with the points of the reference cell at which it is evaluated."""


def geometry_nodes(mesh: Mesh) -> Integers:
    """Return the nodes of each cell, vertices first."""
    return mesh.geometry.dofmaps[0]


def coordinate_element(mesh: Mesh) -> basix.finite_element.FiniteElement:
    """Return the scalar Basix element that maps the reference cell."""
    mapping = mesh.geometry.cmaps[0]
    variant = basix.LagrangeVariant(mapping.variant)
    return basix.create_element(basix.ElementFamily.P, mesh.basix_cell(), mapping.degree, variant)


def index_map(comm: MPI.Intracomm, owned: int, ghosts: Integers, owners: Integers) -> IndexMap:
    """Return the distribution of some indices, given each ghost's global number and the rank that owns it."""
    return IndexMap(comm, owned, ghosts.astype(np.int64), owners.astype(np.int32), _CONSENSUS_TAG)


def constrains(bc: fem.DirichletBC, space: fem.FunctionSpace) -> bool:
    """Return whether a Dirichlet condition is on a space or on one of its subspaces."""
    # The condition knows only the C++ object of its space, and DOLFINx has no public way to that of ours.
    return space._cpp_object.contains(bc.function_space)  # noqa: SLF001


def tagged_entities(kind: str, subdomains: Subdomains, number: int) -> Integers:
    """Return what DOLFINx integrates over for one subdomain number, as a flat array."""
    entities = fem.forms.get_integration_domains(fem.IntegralType[kind], subdomains, [number])
    return dict(entities).get(number, [])


def generate_code(ufl_object: Compilable, options: dict[str, Any]) -> str:
    """Return FFCx's C code, in which `form_emrom_0` or `expression_emrom_0` points to the object's structure."""
    # A run with warm caches never needs the compiler.
    from ffcx.compiler import compile_ufl_objects

    (_, code), _ = compile_ufl_objects([ufl_object], options, namespace="emrom")
    return code


@cache
def ufcx_interface() -> cffi.FFI:
    """Return the declarations with which a library of that code is opened."""
    interface = cffi.FFI()
    structures = ffcx_jit.UFC_INTEGRAL_DECL + ffcx_jit.UFC_FORM_DECL + ffcx_jit.UFC_EXPRESSION_DECL
    pointers = "extern ufcx_form* form_emrom_0; extern ufcx_expression* expression_emrom_0;"
    interface.cdef(ffcx_jit.UFC_HEADER_DECL.format("float64") + structures + pointers)
    return interface


@contextmanager
def already_compiled(original: Form | Expr, structure: Any) -> Iterator[None]:
    """Make DOLFINx take a UFCx structure for one form or expression, for the length of a block.

    It has no argument for that. A version that asks its compiler in another way just compiles the object again.
    """
    own_compiler = jit.ffcx_jit

    def answer(comm: MPI.Intracomm, asked: Compilable, *arguments: Any, **options: Any) -> Any:
        if (asked[0] if isinstance(asked, tuple) else asked) is original:
            return structure, SimpleNamespace(ffi=ufcx_interface()), (None, None)
        return own_compiler(comm, asked, *arguments, **options)

    jit.ffcx_jit = answer
    try:
        yield
    finally:
        jit.ffcx_jit = own_compiler
