"""All that depends on the version or the build of DOLFINx."""

from typing import TypeAlias

from mpi4py import MPI  # It has to start MPI before DOLFINx is loaded.

# isort: split
import basix
import dolfinx
import numpy as np
from dolfinx import default_scalar_type, fem
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh, MeshTags
from petsc4py import PETSc

from ...arrays import Integers
from ...errors import require_real_build, require_usable_stack

require_real_build(default_scalar_type)
require_usable_stack(dolfinx.__version__, PETSc.Sys.hasExternalPackage("mumps"))

# The ranks find their neighbours by messages with this tag, which is the one that DOLFINx uses itself.
_CONSENSUS_TAG = 1202

Subdomains: TypeAlias = MeshTags | list[tuple[int, Integers]]
"""The `subdomain_data` of a measure: tags, or the entities of each subdomain number."""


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
