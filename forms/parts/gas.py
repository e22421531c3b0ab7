"""Thin films of gas: Reynolds's equation ∂(ph)/∂t = div(p h³ ∇p / 12μ), and their shear.

C must be constant, so the unknowns are π = ln(p / ambient) and η = ln(h / gap), and the equation is divided by
exp(π + η). Both live on the nodes of the films' faces, and their gradients are taken along those. In 2D, π has a
component for each of some strips between the middle of the depth and its end.

A film between two parts of the solid is stated once on each of them. Each reads the other's displacement by a link.
"""

from dataclasses import dataclass, replace

import ufl
from dolfinx import fem
from ufl import Form, dot, exp, grad
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import constant
from ..geometry.films import STRIPS, along_vents, by_facet, opposite_points, strips_across_depth
from .part import MovingSolid, Part, merged_damping

_ATMOSPHERE = 101325.0
# Veijola's effective viscosity is μ / (1 + factor · Kn^power).
_SLIP_FACTOR, _SLIP_POWER = 9.638, 1.159
# The pressure is ambient this many gaps beyond an open edge.
_END_CORRECTION = 0.65


@dataclass(frozen=True)
class _Flow:
    """The constants of the gas, and the unknown η, on some faces with their gap at rest."""

    pressure: Expr
    viscosity: Expr
    free_path: Expr
    gap: Expr
    eta: Expr

    def conductance(self, pi: Expr) -> Expr:
        """The flow is −p² h³ ∇π / 12μ, here over the ambient pressure. The mean free path falls as p rises."""
        slip = _SLIP_FACTOR * (self.free_path / self.gap) ** _SLIP_POWER * exp(-_SLIP_POWER * (pi + self.eta))
        return self.pressure * self.gap**3 / (12 * self.viscosity) * exp(2 * pi + 3 * self.eta) * (1 + slip)

    def outflow(self, pi: Expr, distance: Expr = 0.0) -> Expr:
        """Return the flow through an open edge that lies some distance away."""
        return self.conductance(pi / 2) * pi / (distance + _END_CORRECTION * self.gap * exp(self.eta))


def gas(solid: MovingSolid) -> Part:
    """Return the films of a device as a part."""
    device, mesh, u, v, n = solid.device, solid.device.mesh, solid.displacement, solid.test, solid.normal
    assert device.gas is not None
    faces, strips = device.film_faces, STRIPS if device.tdim == 2 else 1
    scalars = fem.functionspace(mesh, ("Lagrange", device.degree))
    pi = fem.Function(fem.functionspace(mesh, ("Lagrange", device.degree, (strips,))), name="gas pressure")
    eta = fem.Function(scalars, name="film thickness")
    q, r = (ufl.TestFunction(each.function_space) for each in (pi, eta))
    pi_rate, eta_rate, velocity = (ufl.TrialFunction(each.function_space) for each in (pi, eta, u))
    given = device.gas.pressure, device.gas.viscosity, device.gas.mean_free_path * _ATMOSPHERE / device.gas.pressure
    pressure, viscosity, free_path = (constant(mesh, each) for each in given)
    shares, distances = strips_across_depth(mesh, device.depth, strips)
    tests = [q[k] * exp(-pi[k] - eta) for k in range(strips)]

    def along(vector: Expr) -> Expr:
        return vector - dot(vector, n) * n

    has_moving_walls = mesh.comm.allreduce(faces.is_moving.sum()) > 0
    wall = fem.Function(solid.space.clone(), name="wall of film")

    force = flow = thickness = storage = squeeze = shear = drag = 0
    clearances: dict[str, emrom.Clearance] = {}
    for facets, gap, moving, mirrored in by_facet(device):
        ds, film = solid.measures.ds(facets, device.solid_cells), _Flow(pressure, viscosity, free_path, gap, eta)
        approach = (1 + mirrored) * u - moving * wall if has_moving_walls else (1 + mirrored) * u
        openness = 1 - dot(approach, n) / gap
        thickness += gap * (eta - ufl.ln(openness)) * r * ds
        friction = (1 - mirrored) * viscosity / (gap + 2 * free_path)
        shear += friction * dot(along(velocity), v) * ds
        drag += -moving * friction * dot(along(ufl.TrialFunction(wall.function_space)), v) * ds
        clearances[f"gas film {len(clearances) + 1}"] = emrom.Clearance(openness * ds.plain, "a film of gas closes")
        force += pressure * sum(shares[k] * _exp_less_one(pi[k]) for k in range(strips)) * dot(n, v) * ds
        storage += gap * sum(shares[k] * pi_rate[k] * q[k] for k in range(strips)) * ds
        squeeze += gap * eta_rate * dot(shares, q) * ds
        in_plane = [film.conductance(pi[k]) * dot(along(grad(pi[k])), grad(tests[k])) for k in range(strips)]
        flow += (dot(shares, ufl.as_vector(in_plane)) + _across_depth(film, pi, tests, distances, device.depth)) * ds

    for facets, gap, outward in along_vents(device):
        film = _Flow(pressure, viscosity, free_path, gap, eta)
        vented = sum(shares[k] * film.outflow(pi[k]) * tests[k] for k in range(strips))
        # By the divergence theorem on each facet, this is the integral over its vents.
        gradient = grad(vented * outward)
        flow += (ufl.tr(gradient) - dot(n, gradient * n)) * solid.measures.ds(facets, device.solid_cells)

    unknowns = [emrom.Unknown(f.name, f, emrom.dofs_on(f.function_space, facets=faces.facets)) for f in (eta, pi)]
    films = Part(
        force,
        dict(zip(unknowns, (thickness, flow), strict=True)),
        damping={"gas": [storage, squeeze, shear]},
        auxiliary=[[eta.name], [pi.name]],
        clearances=clearances,
    )
    return _with_walls(films, solid, wall, drag) if has_moving_walls else films


def _with_walls(films: Part, solid: MovingSolid, wall: fem.Function, drag: Form) -> Part:
    """Return the films with the unknown that is the displacement of their moving walls, and with the drag of those."""
    device, space = solid.device, wall.function_space
    faces = device.film_faces
    unknown = emrom.Unknown(wall.name, wall, emrom.dofs_on(space, facets=faces.facets[faces.is_moving]))
    link = emrom.Link(solid.displacement, opposite_points(device, space), device.solid_cells)
    return replace(
        films,
        equations={unknown: link, **films.equations},
        damping=merged_damping([films.damping, {"gas": drag}]),
        auxiliary=[[wall.name], *films.auxiliary],
    )


def _exp_less_one(x: Expr) -> Expr:
    """Return exp(x) − 1, written so that a small x loses no digits."""
    return 2 * exp(x / 2) * ufl.sinh(x / 2)


def _across_depth(film: _Flow, pi: Expr, tests: list[Expr], distances: Expr, depth: float) -> Form | float:
    """Return the flow from each strip to the next, for a unit of area. The first strip is at the open end."""
    if len(tests) == 1:
        return 0.0
    flows = film.outflow(pi[0], distances[0]) * tests[0]
    for k in range(1, len(tests)):
        between = film.conductance((pi[k] + pi[k - 1]) / 2) * (pi[k] - pi[k - 1]) / distances[k]
        flows += between * (tests[k] - tests[k - 1])
    return flows / constant(pi.function_space.mesh, depth / 2)
