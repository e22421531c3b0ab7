"""All that depends on the version or the build of DOLFINx."""

from typing import Any

from mpi4py import MPI  # noqa: F401  It has to start MPI before DOLFINx is loaded.

# isort: split
import basix
from dolfinx import default_scalar_type, fem

from ...arrays import Integers
from ...errors import require_real_build

require_real_build(default_scalar_type)


def geometry_nodes(mesh: Any) -> Integers:
    """The nodes of each cell, vertices first."""
    return mesh.geometry.dofmaps[0]


def coordinate_element(mesh: Any) -> Any:
    """The scalar Basix element that maps the reference cell."""
    mapping = mesh.geometry.cmaps[0]
    return basix.create_element(
        basix.ElementFamily.P, mesh.basix_cell(), mapping.degree, basix.LagrangeVariant(mapping.variant)
    )


def constrains(bc: Any, space: Any) -> bool:
    """Whether a Dirichlet condition is on a space or one of its subspaces. The condition knows only the C++ object."""
    return space._cpp_object.contains(bc.function_space)


def tagged_entities(kind: str, tags: Any, number: int) -> Integers:
    """What DOLFINx integrates over for one subdomain number, flat."""
    return dict(fem.forms.get_integration_domains(fem.IntegralType[kind], tags, [number])).get(number, [])
