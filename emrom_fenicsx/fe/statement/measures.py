"""Measures on sets of cells and facets, and integrals that know exactly where and how they are taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import mesh as meshes
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives

from ...arrays import Integers, Reals
from ...errors import InputError
from .compat import tagged_entities

# How many numbers name one entity: a cell; a cell and its local facet; two of those.
_WIDTH = {"cell": 1, "exterior_facet": 2, "interior_facet": 4}


def dx_on(mesh: Any, cells: Integers, degree: int) -> ufl.Measure:
    """The measure of some cells, with a quadrature rule of the given degree. Ghosts among them are left out."""
    return _measure("dx", mesh, _owned(mesh, cells), degree)


def ds_on(mesh: Any, facets: Integers, cells: Integers, degree: int) -> ufl.Measure:
    """The measure of some facets, each seen from the one of `cells` beside it, which the normal points out of."""
    tdim, cells = mesh.topology.dim, _owned(mesh, cells)
    mesh.topology.create_connectivity(tdim, tdim - 1)
    sides = len(basix.topology(mesh.basix_cell())[tdim - 1])
    cell, side = np.nonzero(np.isin(mesh.topology.connectivity(tdim, tdim - 1).array.reshape(-1, sides)[cells], facets))
    return _measure("ds", mesh, np.column_stack([cells[cell], side]), degree)


def _owned(mesh: Any, cells: Integers) -> Integers:
    return cells[cells < mesh.topology.index_map(mesh.topology.dim).size_local]


def _measure(name: str, mesh: Any, entities: Integers, degree: int) -> ufl.Measure:
    data = [(1, entities.astype(np.int32).ravel())]
    return ufl.Measure(name, mesh, subdomain_id=1, subdomain_data=data, metadata={"quadrature_degree": degree})


@dataclass(frozen=True, eq=False)
class Integral:
    """An integrand with its entities and its quadrature rule written out.

    FFCx would pick another rule for every derivative of a form. Fixing the rule here makes the residual,
    its tangent and its series those of one discrete problem.
    """

    integrand: Any
    mesh: Any
    kind: str
    entities: Integers
    degree: int
    rule: str

    def quadrature(self) -> tuple[Any, Reals, Reals]:
        """The reference cell of the entities, and the rule's points and weights on it."""
        cell = self.mesh.basix_cell()
        if self.kind != "cell":
            cell = basix.cell.subentity_types(cell)[-2][0]
        if cell == basix.CellType.point:
            return cell, np.zeros((1, 0)), np.ones(1)
        return cell, *basix.make_quadrature(cell, self.degree, basix.quadrature.string_to_type(self.rule))


def integrals_of(form: Iterable[Any], known_meshes: Iterable[Any]) -> list[Integral]:
    """Resolve UFL integrals, whose measures may come from different tags, and expand their derivatives."""
    mesh_of = {mesh.ufl_domain(): mesh for mesh in known_meshes}
    found = []
    for integral in form:
        kind, metadata = integral.integral_type(), integral.metadata()
        rule = metadata.get("quadrature_rule", "default")
        if kind not in _WIDTH or rule in ("custom", "vertex"):
            what = f"{kind} integrals" if kind not in _WIDTH else f'the quadrature rule "{rule}"'
            raise InputError(f"The form uses {what}. Use dx, ds or dS with one of Basix's rules.")
        integrand = expand_derivatives(integral.integrand())
        if isinstance(integrand, ufl.classes.Zero):
            continue
        domain = integral.ufl_domain()
        mesh = mesh_of.get(domain) or meshes.Mesh(domain.ufl_cargo(), domain)
        degree = metadata.get("quadrature_degree", -1)
        if degree < 0:
            degree = int(estimate_total_polynomial_degree(integrand)) + _geometric_degree(domain)
        entities = _entities(mesh, kind, integral.subdomain_id(), integral.subdomain_data())
        found.append(Integral(integrand, mesh, kind, entities, degree, rule))
    return found


def _geometric_degree(domain: Any) -> int:
    if domain.is_piecewise_linear_simplex_domain():
        return 0
    return domain.ufl_coordinate_element().embedded_superdegree


def _entities(mesh: Any, kind: str, numbers: Any, tags: Any) -> Integers:
    if numbers == "everywhere":
        dim = mesh.topology.dim - (kind != "cell")
        mesh.topology.create_entities(dim)
        every = np.arange(mesh.topology.index_map(dim).size_local, dtype=np.int32)
        numbers, tags = 1, meshes.meshtags(mesh, dim, every, np.ones_like(every))
    if tags is None:
        raise InputError(f"The form integrates over subdomain {numbers}, but its measure has no subdomain_data.")
    parts = [tagged_entities(kind, tags, number) for number in np.atleast_1d(numbers).tolist()]
    return np.concatenate(parts).astype(np.int32).reshape(-1, _WIDTH[kind])


def form_of(integrals: Iterable[Integral]) -> ufl.Form:
    """A form for DOLFINx, which wants one list of subdomains for each kind of integral."""
    subdomains: dict[str, list[tuple[int, Integers]]] = {kind: [] for kind in _WIDTH}
    terms = []
    for each in integrals:
        data = subdomains[each.kind]
        data.append((len(data), each.entities.ravel()))
        metadata = {"quadrature_degree": each.degree, "quadrature_rule": each.rule}
        terms.append(ufl.Integral(each.integrand, each.kind, each.mesh.ufl_domain(), len(data) - 1, metadata, data))
    return ufl.Form(terms)
