"""The Saint Venant–Kirchhoff solid that every formulation starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import ufl
from dolfinx import fem
from ufl import Form, Identity, dot, grad, inner
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import constant
from ..geometry.depth import Measure, Measures
from ..geometry.directions import across, freedom, symmetry_normals
from .elasticity import elastic_degree, first_piola, stress_field
from .gas import gas
from .heat import heat
from .part import Part, joined, merged_damping, summed
from .rotation import rotation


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
        loads = {name: load for name, load in device.loads.items() if not isinstance(load, emrom.Rotation)}
        self.equation = sum((-self._load(name, load) for name, load in loads.items()), self.elastic)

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
            Further arguments of `Problem`, such as `auxiliary` and `clearances`. Any `outputs` follow the probes, and
            any `damping`, a dict by cause, adds to the device's.

        Returns
        -------
        Problem
            The full model in SI, with the device's damping, heat, gas, loads and probes.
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
        rotations = [each for each in device.loads.values() if isinstance(each, emrom.Rotation) and each.dc]
        is_preloaded = rotations or any(device.prestress(region).any() for region in device.solids)
        parts = [
            *self._fields_with_losses(),
            *(rotation(self, each, self._inertia, self._preload) for each in rotations),
        ]
        equation, further = summed(equation, parts)
        others = [*others, *further.items()]
        causes = merged_damping([declared.pop("damping", {}), *(each.damping for each in parts)])
        return emrom.Problem(
            residual=[equation, *(form for _, form in others)],
            unknowns=[self.unknown, *(self._in_own_axes(unknown) for unknown, _ in others)],
            mass=self.mass,
            elastic=declared.pop("elastic", self.elastic),
            damping={"rayleigh": device.damping, **causes} if causes else device.damping,
            auxiliary=[*declared.pop("auxiliary", ()), *(group for each in parts for group in each.auxiliary)],
            clearances=joined("clearance", [declared.pop("clearances", {}), *(each.clearances for each in parts)]),
            inputs={**(voltages or {}), **self.inputs},
            outputs={**probes, **outputs},
            fields=own_fields | dict(fields or {}),
            preload=self._preload if is_preloaded else None,
            **declared,
        )

    def _fields_with_losses(self) -> list[Part]:
        """Return the temperature and the films of gas, as far as the device has them."""
        return [part(self) for part, given in ((heat, self.device.heat), (gas, self.device.gas)) if given]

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
