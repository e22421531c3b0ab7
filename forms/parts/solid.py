"""The Saint Venant–Kirchhoff solid that every formulation starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import ufl
from dolfinx import fem
from ufl import Form, Identity, as_matrix, as_vector, dot, grad, inner
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import constant, piecewise
from ..geometry.depth import Measure, Measures
from ..geometry.directions import across, freedom, symmetry_normals

_VOIGT = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def voigt(strain: Expr) -> Expr:
    """Return a strain as Voigt's vector, with engineering shear strains."""
    return as_vector([strain[i, j] * (1 if i == j else 2) for i, j in _VOIGT[strain.ufl_shape[0]]])


def from_voigt(stress: Expr) -> Expr:
    """Return a stress as a matrix, given Voigt's vector."""
    size, pairs = next(each for each in _VOIGT.items() if len(each[1]) == len(stress))
    return as_matrix([[stress[pairs.index((min(i, j), max(i, j)))] for j in range(size)] for i in range(size)])


def hooke(stiffness: Expr, strain: Expr) -> Expr:
    """The stress is A : E, with A as a Voigt matrix."""
    return from_voigt(stiffness * voigt(strain))


def green_strain(u: Expr, linear: bool) -> Expr:
    """The strain is E = (FᵀF − I)/2, written so that small strains lose no digits, or else its linear part."""
    H = grad(u)
    return (H + H.T) / 2 if linear else (H + H.T + H.T * H) / 2


def first_piola(u: Expr, stiffness: Expr, prestress: Expr, linear: bool) -> Expr:
    """The first Piola stress is F S, with S = A : E + S₀. At small strain only the prestress turns with the solid."""
    F = Identity(len(u)) + grad(u)
    stress = hooke(stiffness, green_strain(u, linear))
    return stress + F * prestress if linear else F * (stress + prestress)


def von_mises(stress: Expr) -> Expr:
    """Return von Mises's equivalent stress. In 2D it is that of the stresses in the plane."""
    symmetric = ufl.sym(stress)
    return ufl.sqrt(abs(1.5 * inner(symmetric, symmetric) - 0.5 * ufl.tr(symmetric) ** 2))


def stress_field(device: "emrom.Device", stresses: Mapping[Any, Expr]) -> "emrom.Field":
    """Return von Mises's stress for pictures, given the first Piola stress of each region."""
    pieces = [(device.cells(region), von_mises(each)) for region, each in stresses.items()]
    return emrom.Field(piecewise(device.mesh, pieces), device.solid_cells, "Pa")


def elastic_degree(device: "emrom.Device") -> int:
    """Return the degree of the rule in the solid. On straight simplices it is exact for the cubic term."""
    return max(2 * device.degree, 4 * (device.degree - 1) if device.mesh.ufl_cell().is_simplex else 0)


class SolidDomain:
    """The displacement of a device's solids, with their inertia, elasticity, supports, loads and probes.

    A formulation adds its own forces to `equation`, and calls `problem`.

    Parameters
    ----------
    device
        The device.

    Attributes
    ----------
    device : Device
        That device.
    space : fem.FunctionSpace
        The Lagrange space of the displacement. It covers the whole mesh, so that the air can move too.
    displacement : fem.Function
        u, in m.
    test : ufl.Argument
        The test function of that space.
    normal : ufl.FacetNormal
        The normal out of the cell from which a facet is seen.
    measures
        `measures.dx(cells)` and `measures.ds(facets, cells)` give measures that include a 2D device's depth.
    unknown : Unknown
        The displacement on the nodes of the solid that no support holds.
    axes : numpy.ndarray
        The axes of each node, as `Unknown` takes them. They are the mesh's own except on an oblique plane of symmetry.
    stresses : dict of ufl.core.expr.Expr
        The first Piola stress of each region's elasticity and prestress, in Pa.
    elastic : ufl.Form
        The virtual work of the stresses.
    equation : ufl.Form
        That less the virtual work of the loads.
    mass : ufl.Form
        The bilinear form of the inertia.
    inputs : dict of Input
        The loads, by name.
    """

    def __init__(self, device: "emrom.Device") -> None:
        self.device = device
        self.measures = Measures(device)
        self.space = fem.functionspace(device.mesh, ("Lagrange", device.degree, (device.tdim,)))
        self.displacement = fem.Function(self.space, name="displacement")
        self.test = ufl.TestFunction(self.space)
        self.normal = ufl.FacetNormal(device.mesh)
        self.nodes = emrom.dofs_on(self.space, cells=device.solid_cells)
        free, self.axes = freedom(across(symmetry_normals(self.space, device)))
        self.sliding = ~free
        self.unknown = emrom.Unknown(
            "displacement",
            self.displacement,
            self.nodes & ~self.sliding & ~emrom.dofs_on(self.space, facets=device.clamped),
            axes=self.axes,
        )
        self._preload = fem.Constant(device.mesh, 1.0)
        self.inputs: dict[str, emrom.Input] = {}
        self._bodies: list[tuple[fem.Constant, Measure]] = []
        self.stresses: dict[Any, Expr] = {}
        self.elastic = self._elasticity()
        self.mass = self._inertia(ufl.TrialFunction(self.space))
        self.equation = sum((-self._load(name, load) for name, load in device.loads.items()), self.elastic)

    def problem(
        self,
        equation: Form,
        others: Sequence[tuple["emrom.Unknown", Form]] = (),
        voltages: Mapping[str, "emrom.Input"] | None = None,
        fields: Mapping[str, "emrom.Field"] | None = None,
        **declared: Any,
    ) -> "emrom.Problem":
        """Make the problem of a formulation.

        Parameters
        ----------
        equation
            The mechanical equation: this solid's `equation` with the formulation's own forces.
        others
            Further unknowns, each with the equation that determines it.
        voltages
            Further inputs, by name.
        fields
            What pictures show besides the displacement and the stress, by name.
        **declared
            Further arguments of `Problem`, such as `auxiliary` and `clearances`. Any `outputs` follow the probes.

        Returns
        -------
        Problem
            The full model in SI, with the device's damping, loads and probes.
        """
        device = self.device
        shared = set(voltages or {}) & set(self.inputs)
        if shared:
            raise emrom.InputError(f'"{shared.pop()}" names both a conductor and a load. Rename one of them.')
        probes = {
            name: emrom.PointValue(self.displacement, probe.point, probe.direction)
            for name, probe in device.probes.items()
        }
        outputs = declared.pop("outputs", {})
        if shared := set(outputs) & set(probes):
            raise emrom.InputError(f'"{shared.pop()}" names both a probe and another output. Rename the probe.')
        own_fields = {
            "displacement": emrom.Field(self.displacement, device.solid_cells, "m"),
            "stress": stress_field(device, self.stresses),
        }
        is_prestressed = any(device.prestress(region).any() for region in device.solids)
        return emrom.Problem(
            residual=[equation, *(form for _, form in others)],
            unknowns=[self.unknown, *(self._in_own_axes(unknown) for unknown, _ in others)],
            mass=self.mass,
            elastic=declared.pop("elastic", self.elastic),
            damping=device.damping,
            inputs={**(voltages or {}), **self.inputs},
            outputs={**probes, **outputs},
            fields=own_fields | dict(fields or {}),
            preload=self._preload if is_prestressed else None,
            **declared,
        )

    def _in_own_axes(self, unknown: "emrom.Unknown") -> "emrom.Unknown":
        """Give an unknown of the displacement's space the same axes, which a mask made from this solid's refers to."""
        needs_axes = unknown.axes is None and unknown.function.function_space is self.space
        return replace(unknown, axes=self.axes) if needs_axes else unknown

    def _elasticity(self) -> Form:
        """Return the virtual work of the stresses."""
        device, mesh = self.device, self.device.mesh
        form = 0
        for region, solid in device.solids.items():
            dx = self.measures.dx(device.cells(region), elastic_degree(device))
            stiffness = constant(mesh, device.stiffness(region))
            prestress = self._preload * constant(mesh, device.prestress(region))
            self.stresses[region] = first_piola(self.displacement, stiffness, prestress, solid.kinematics == "linear")
            form += inner(self.stresses[region], grad(self.test)) * dx
            self._bodies.append((fem.Constant(mesh, float(solid.density)), dx))
        return form

    def _inertia(self, acceleration: Expr) -> Form:
        return sum(density * dot(acceleration, self.test) * dx for density, dx in self._bodies)

    def _load(self, name: str, load: "emrom.Pressure | emrom.Traction | emrom.Acceleration") -> Form:
        """Return the virtual work of a load. A pressure follows the surface; a traction keeps its direction."""
        device = self.device
        level = fem.Constant(device.mesh, 0.0)
        unit = "m/s²" if isinstance(load, emrom.Acceleration) else "Pa"
        self.inputs[name] = emrom.Input(level, load.dc, load.ac, load.phase, unit, key=f'the dc of the load "{name}"')
        if isinstance(load, emrom.Acceleration):
            return -self._inertia(level * constant(device.mesh, load.direction))
        ds = self.measures.ds(device.load_facets(name), device.solid_cells)
        if isinstance(load, emrom.Traction):
            return level * dot(constant(device.mesh, load.direction), self.test) * ds
        area = ufl.cofac(Identity(device.tdim) + grad(self.displacement)) * self.normal
        return -level * dot(area, self.test) * ds
