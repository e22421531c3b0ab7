"""The Saint Venant–Kirchhoff solid that every formulation starts from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl import Identity, as_matrix, as_vector, dot, grad, inner

import emrom_fenicsx as emrom

from .depth import Measures

_VOIGT = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def hooke(stiffness: Any, strain: Any) -> Any:
    """A : E, with A as a Voigt matrix for engineering shear strains."""
    size = strain.ufl_shape[0]
    pairs = _VOIGT[size]
    stress = stiffness * as_vector([strain[i, j] * (1 if i == j else 2) for i, j in pairs])
    return as_matrix([[stress[pairs.index((min(i, j), max(i, j)))] for j in range(size)] for i in range(size)])


def first_piola(u: Any, stiffness: Any, prestress: Any, linear: bool) -> Any:
    """F S, with S = A : E + S₀. At small strain only the prestress turns with the material."""
    H = grad(u)
    F = Identity(len(u)) + H
    if linear:
        return hooke(stiffness, (H + H.T) / 2) + F * prestress
    # E = (FᵀF − I)/2, written so that small strains lose no digits.
    return F * (hooke(stiffness, (H + H.T + H.T * H) / 2) + prestress)


def von_mises(stress: Any) -> Any:
    """In 2D, of the stresses in the plane."""
    symmetric = ufl.sym(stress)
    return ufl.sqrt(abs(1.5 * inner(symmetric, symmetric) - 0.5 * ufl.tr(symmetric) ** 2))


class SolidDomain:
    """The displacement of a device's solids, with their inertia, elasticity, supports, loads and probes.

    `displacement` lives on the whole mesh, so that a formulation can continue it into the air.
    `equation` is the solid's own part of the mechanical equation, to which a formulation adds its forces.
    """

    def __init__(self, device: "emrom.Device") -> None:
        self.device, self.measures = device, Measures(device)
        self.space = fem.functionspace(device.mesh, ("Lagrange", device.degree, (device.tdim,)))
        self.displacement = fem.Function(self.space, name="displacement")
        self.test = ufl.TestFunction(self.space)
        self.normal = ufl.FacetNormal(device.mesh)
        self.nodes = emrom.dofs_on(self.space, cells=device.solid_cells)
        self.sliding = self._held_by_symmetry()
        self.unknown = emrom.Unknown(
            "displacement",
            self.displacement,
            self.nodes & ~self.sliding & ~emrom.dofs_on(self.space, facets=device.clamped),
        )
        self.inputs: dict[str, emrom.Input] = {}
        self._bodies: list[tuple[Any, Any]] = []
        self.elastic, self._stress = self._elasticity()
        self.mass = self._inertia(ufl.TrialFunction(self.space))
        self.equation = sum((-self._load(name, load) for name, load in device.loads.items()), self.elastic)

    def problem(
        self,
        equation: Any,
        others: Sequence[tuple["emrom.Unknown", Any]] = (),
        voltages: Mapping[str, "emrom.Input"] | None = None,
        fields: Mapping[str, "emrom.Field"] | None = None,
        **declared: Any,
    ) -> "emrom.Problem":
        """The problem with this mechanical equation, and further unknowns, each with the equation that gives it."""
        device = self.device
        if shared := set(voltages or {}) & set(self.inputs):
            raise emrom.InputError(f'"{shared.pop()}" names both a conductor and a load. Rename one of them.')
        own_fields = {
            "displacement": emrom.Field(self.displacement, device.solid_cells, "m"),
            "stress": emrom.Field(self._stress, device.solid_cells, "Pa"),
        }
        return emrom.Problem(
            residual=[equation, *(form for _, form in others)],
            unknowns=[self.unknown, *(unknown for unknown, _ in others)],
            mass=self.mass,
            elastic=self.elastic,
            damping=device.damping,
            inputs={**(voltages or {}), **self.inputs},
            outputs={
                name: emrom.PointValue(self.displacement, probe.point, probe.direction)
                for name, probe in device.probes.items()
            },
            fields=own_fields | dict(fields or {}),
            **declared,
        )

    def _held_by_symmetry(self) -> Any:
        component = np.arange(len(self.displacement.x.array)) % self.device.tdim
        held = np.zeros(len(component), dtype=bool)
        for axis, facets in self.device.symmetry.items():
            held |= emrom.dofs_on(self.space, facets=facets) & (component == axis)
        return held

    def _elasticity(self) -> tuple[Any, Any]:
        device, mesh = self.device, self.device.mesh
        # The cubic term on straight simplices, exactly; on other cells the usual Gauss rule.
        degree = max(2 * device.degree, 4 * (device.degree - 1) if mesh.ufl_cell().is_simplex else 0)
        which = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        form, stress = 0, 0
        for number, (region, solid) in enumerate(device.solids.items()):
            cells = device.cells(region)
            dx = self.measures.dx(cells, degree)
            stiffness, prestress = (
                _constant(mesh, each) for each in (device.stiffness(region), device.prestress(region))
            )
            piola = first_piola(self.displacement, stiffness, prestress, solid.kinematics == "linear")
            form += inner(piola, grad(self.test)) * dx
            which.x.array[which.function_space.dofmap.list[cells]] = number
            stress = ufl.conditional(ufl.eq(which, number), von_mises(piola), stress)
            self._bodies.append((fem.Constant(mesh, float(solid.density)), dx))
        return form, stress

    def _inertia(self, acceleration: Any) -> Any:
        return sum(density * dot(acceleration, self.test) * dx for density, dx in self._bodies)

    def _load(self, name: str, load: Any) -> Any:
        """The virtual work of a load. A pressure follows the surface; a traction keeps its direction."""
        device = self.device
        level = fem.Constant(device.mesh, 0.0)
        unit = "m/s²" if isinstance(load, emrom.Acceleration) else "Pa"
        self.inputs[name] = emrom.Input(level, load.dc, load.ac, load.phase, unit, key=f'the dc of the load "{name}"')
        if isinstance(load, emrom.Acceleration):
            return -self._inertia(level * _constant(device.mesh, load.direction))
        ds = self.measures.ds(device.load_facets(name), device.solid_cells)
        if isinstance(load, emrom.Traction):
            return level * dot(_constant(device.mesh, load.direction), self.test) * ds
        area = ufl.cofac(Identity(device.tdim) + grad(self.displacement)) * self.normal
        return -level * dot(area, self.test) * ds


def _constant(mesh: Any, values: Any) -> Any:
    """Constants, unlike numbers in a form, let all devices share the compiled code."""
    return fem.Constant(mesh, np.array(values, dtype=float, order="C"))
