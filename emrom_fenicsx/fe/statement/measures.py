"""Measures on sets of cells and facets, and integrals that know exactly where and how they are taken."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import basix
import numpy as np
import ufl
from dolfinx.mesh import Mesh, meshtags
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives
from ufl.core.expr import Expr

from ...arrays import Integers, Mask, Reals
from ...errors import InputError
from .compat import Subdomains, tagged_entities

# An entity is named by a cell, by a cell and its local facet, or by two such pairs.
_NUMBERS_PER_ENTITY = {"cell": 1, "exterior_facet": 2, "interior_facet": 4}


def dx_on(mesh: Mesh, cells: Integers, degree: int) -> ufl.Measure:
    """Make the measure of some cells.

    Parameters
    ----------
    mesh
        The mesh.
    cells
        This rank's indices of the cells. Ghosts among them are left out.
    degree
        The degree of the quadrature rule.

    Returns
    -------
    ufl.Measure
        A `dx` over those cells.
    """
    return _measure("dx", mesh, _owned(mesh, cells), degree)


def ds_on(mesh: Mesh, facets: Integers, cells: Integers, degree: int) -> ufl.Measure:
    """Make the measure of some facets, as seen from one side. They may lie inside the mesh.

    Parameters
    ----------
    mesh
        The mesh.
    facets
        This rank's indices of the facets.
    cells
        The cells from which the facets are seen. The normal points out of them.
    degree
        The degree of the quadrature rule.

    Returns
    -------
    ufl.Measure
        A `ds` over those facets.
    """
    tdim = mesh.topology.dim
    cells = _owned(mesh, cells)
    mesh.topology.create_connectivity(tdim, tdim - 1)
    sides_per_cell = len(basix.topology(mesh.basix_cell())[tdim - 1])
    facets_of_cells = mesh.topology.connectivity(tdim, tdim - 1).array.reshape(-1, sides_per_cell)
    which, side = np.nonzero(np.isin(facets_of_cells[cells], facets))
    return _measure("ds", mesh, np.column_stack([cells[which], side]), degree)


def _owned(mesh: Mesh, cells: Integers) -> Integers:
    return cells[cells < mesh.topology.index_map(mesh.topology.dim).size_local]


def _measure(name: str, mesh: Mesh, entities: Integers, degree: int) -> ufl.Measure:
    data = [(1, entities.astype(np.int32).ravel())]
    return ufl.Measure(name, mesh, subdomain_id=1, subdomain_data=data, metadata={"quadrature_degree": degree})


@dataclass(frozen=True, eq=False)
class Integral:
    """An integrand with its entities and its quadrature rule written out.

    FFCx would pick another rule for every derivative of a form. Fixing the rule here makes the residual,
    its tangent and its series those of one discrete problem.
    """

    integrand: Expr
    mesh: Mesh
    kind: str
    entities: Integers
    degree: int
    rule: str

    def quadrature(self) -> tuple[basix.CellType, Reals, Reals]:
        """Return the reference cell of the entities, and the rule's points and weights on it."""
        cell = self.mesh.basix_cell()
        if self.kind != "cell":
            facet_types = basix.cell.subentity_types(cell)[-2]
            cell = facet_types[0]
        if cell == basix.CellType.point:
            return cell, np.zeros((1, 0)), np.ones(1)
        points, weights = basix.make_quadrature(cell, self.degree, basix.quadrature.string_to_type(self.rule))
        return cell, points, weights


def integrals_of(form: Iterable[ufl.Integral], known_meshes: Iterable[Mesh]) -> list[Integral]:
    """Resolve UFL integrals, whose measures may come from different tags, and expand their derivatives."""
    mesh_of = {mesh.ufl_domain(): mesh for mesh in known_meshes}
    found = []
    for integral in form:
        kind, metadata = integral.integral_type(), integral.metadata()
        rule = metadata.get("quadrature_rule", "default")
        if kind not in _NUMBERS_PER_ENTITY or rule in ("custom", "vertex"):
            what = f"{kind} integrals" if kind not in _NUMBERS_PER_ENTITY else f'the quadrature rule "{rule}"'
            raise InputError(f"The form uses {what}. Use dx, ds or dS with one of Basix's rules.")
        integrand = expand_derivatives(integral.integrand())
        if isinstance(integrand, ufl.classes.Zero):
            continue
        domain = integral.ufl_domain()
        mesh = mesh_of.get(domain) or Mesh(domain.ufl_cargo(), domain)
        degree = metadata.get("quadrature_degree", -1)
        if degree < 0:
            degree = int(estimate_total_polynomial_degree(integrand)) + _geometric_degree(domain)
        entities = _entities(mesh, kind, integral.subdomain_id(), integral.subdomain_data())
        found.append(Integral(integrand, mesh, kind, entities, degree, rule))
    return found


def split_by_cells(integrals: Iterable[Integral], mesh: Mesh, cells: Mask) -> tuple[list[Integral], list[Integral]]:
    """Return the parts of some integrals outside some cells of a mesh, and those inside. It is collective."""
    outside: list[Integral] = []
    inside: list[Integral] = []
    for each in integrals:
        if each.kind != "cell" or each.mesh is not mesh:
            outside.append(each)
            continue
        is_inside = cells[each.entities[:, 0]]
        for parts, chosen in ((outside, ~is_inside), (inside, is_inside)):
            if mesh.comm.allreduce(np.count_nonzero(chosen)):
                parts.append(replace(each, entities=each.entities[chosen]))
    return outside, inside


def form_of(integrals: Iterable[Integral]) -> ufl.Form:
    """Return the sum of some integrals as a form for DOLFINx, which wants one list of subdomains for each kind."""
    subdomains: dict[str, list[tuple[int, Integers]]] = {kind: [] for kind in _NUMBERS_PER_ENTITY}
    terms = []
    for each in integrals:
        of_kind = subdomains[each.kind]
        number = len(of_kind)
        of_kind.append((number, each.entities.ravel()))
        metadata = {"quadrature_degree": each.degree, "quadrature_rule": each.rule}
        terms.append(ufl.Integral(each.integrand, each.kind, each.mesh.ufl_domain(), number, metadata, of_kind))
    return ufl.Form(terms)


def _geometric_degree(domain: ufl.Mesh) -> int:
    """Return what the mapping of the cells adds to the degree of an integrand."""
    if domain.is_piecewise_linear_simplex_domain():
        return 0
    return domain.ufl_coordinate_element().embedded_superdegree


def _entities(mesh: Mesh, kind: str, numbers: str | int | tuple[int, ...], subdomains: Subdomains | None) -> Integers:
    """Return the entities of some subdomains, or those of the whole mesh for "everywhere", with a row for each."""
    if numbers == "everywhere":
        dim = mesh.topology.dim if kind == "cell" else mesh.topology.dim - 1
        mesh.topology.create_entities(dim)
        owned = np.arange(mesh.topology.index_map(dim).size_local, dtype=np.int32)
        numbers = 1
        subdomains = meshtags(mesh, dim, owned, np.ones_like(owned))
    if subdomains is None:
        raise InputError(f"The form integrates over subdomain {numbers}, but its measure has no subdomain_data.")
    parts = [tagged_entities(kind, subdomains, number) for number in np.atleast_1d(numbers).tolist()]
    return np.concatenate(parts).astype(np.int32).reshape(-1, _NUMBERS_PER_ENTITY[kind])
