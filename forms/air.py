"""The air around a solid: its fictitious deformation, and the potential in it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import exterior_facet_indices
from numpy.typing import NDArray
from ufl import Form, Identity, det, dot, grad
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from .conductors import Conductors
from .geometry.gaps import diagnose_collapse
from .solid import SolidDomain

COLLAPSE = "air cells collapse"


class AirDomain:
    """The air's displacement w, which continues the solid's, and the potential φ = φ₀ + Σ Vₖ ℓₖ in it.

    w and u are one function: the `extension` is its nodes inside the air. So the two agree on the interface without
    multipliers. The lifting ℓₖ is 1 on conductor k, where the unknown φ₀ is 0.

    Parameters
    ----------
    solid
        The solid of a device that has air.
    quadrature_degree
        The degree of the rule in the air. By default it is twice that of the elements.

    Attributes
    ----------
    displacement : fem.Function
        w, in m.
    deformation_gradient : ufl.core.expr.Expr
        f = I + ∇w.
    extension : Unknown
        w on the nodes of the air that are free to move.
    space : fem.FunctionSpace
        The Lagrange space of the potential.
    potential : ufl.core.expr.Expr
        φ, in V, taken from the voltage of a reference conductor.
    unknown : Unknown
        φ₀.
    permittivity : fem.Constant
        That of the air, in F/m.
    dx
        The measure of the air that deforms.
    outer : list
        With a boundary layer, the one measure of the rest of the air. Otherwise it is empty.
    interface
        The measure of the solid's faces, seen from the air.
    """

    def __init__(self, solid: SolidDomain, quadrature_degree: int | None = None) -> None:
        self.solid = solid
        self.device = solid.device
        self._dx = partial(solid.measures.dx, degree=quadrature_degree)
        device, mesh = self.device, self.device.mesh
        self.cells = device.air_cells
        self.layer = device.layer_cells
        self.conductors = Conductors(device)
        self.permittivity = self.conductors.permittivity
        self.dx = self._dx(self.layer)
        self._outer_cells = np.setdiff1d(self.cells, self.layer)
        self.outer = [self._dx(self._outer_cells)] if mesh.comm.allreduce(len(self._outer_cells)) else []
        self.interface = solid.measures.ds(device.interface, self.cells)
        self._state_displacement()
        self.deformation_gradient = Identity(device.tdim) + grad(self.displacement)

        self.space = fem.functionspace(mesh, ("Lagrange", device.degree))
        self.liftings = {name: fem.Function(self.space) for name in device.conductors}
        free = emrom.dofs_on(self.space, cells=self.cells)
        for name, lifting in self.liftings.items():
            lifting.x.array[:] = free & emrom.dofs_on(self.space, facets=device.conductor_facets(name))
            free &= lifting.x.array == 0
        self.unknown = emrom.Unknown("potential", fem.Function(self.space, name="potential"), free)
        voltage, reference = self.conductors.voltage, self.conductors.reference
        self.potential = self.unknown.function + sum(
            (voltage[name] - voltage[reference]) * each for name, each in self.liftings.items() if name != reference
        )

    def laplace(self, test: Expr) -> Form:
        """State plain electrostatics outside the boundary layer, where the air does not deform.

        Parameters
        ----------
        test
            A test function of the potential's space.

        Returns
        -------
        ufl.Form
            ∫ ε ∇φ · ∇test over that air, in C. It is 0 if there is no boundary layer.
        """
        return sum(self.permittivity * dot(grad(self.potential), grad(test)) * dx for dx in self.outer)

    def problem(
        self, equation: Form, others: Sequence[tuple["emrom.Unknown", Form]], field: Expr, **declared: object
    ) -> "emrom.Problem":
        """Make the problem of a formulation with air.

        Parameters
        ----------
        equation
            The mechanical equation, with the electrostatic force.
        others
            The further unknowns, each with the equation that determines it.
        field
            ψ, the potential's gradient in the deformed air, in V/m. The charges are computed from it.
        **declared
            Further arguments of `Problem`, such as `auxiliary`.

        Returns
        -------
        Problem
            The full model in SI, with the conductors' voltages among its inputs.
        """
        device, reference = self.device, self.conductors.voltage[self.conductors.reference]
        everywhere = (
            ufl.conditional(self._indicator(self.layer) > 0, field, grad(self.potential)) if self.outer else field
        )
        diagnose = partial(diagnose_collapse, device, self.displacement)
        clearance = emrom.Clearance(det(self.deformation_gradient) * self.dx.plain, COLLAPSE, diagnose=diagnose)
        return self.solid.problem(
            equation,
            others,
            voltages=self.conductors.inputs({name: self._charge(name, field) for name in self.liftings}),
            fields={
                "displacement": emrom.Field(
                    self._drawn_displacement(), np.union1d(device.solid_cells, self.cells), "m"
                ),
                "potential": emrom.Field(self.potential + reference, self.cells, "V"),
                "field": emrom.Field(everywhere, self.cells, "V/m"),
            },
            clearances={"air": clearance},
            **declared,
        )

    def _state_displacement(self) -> None:
        """Set `displacement` and `extension`."""
        self.displacement = self.solid.displacement
        self.extension = emrom.Unknown("extension", self.displacement, self._moving_nodes(), axes=self.solid.axes)

    def _drawn_displacement(self) -> Expr:
        """Return the displacement of whichever of the solid and the air a cell is in."""
        return self.displacement

    def _indicator(self, cells: NDArray) -> fem.Function:
        """Return the function that is 1 in some cells, and 0 in the others."""
        indicator = fem.Function(fem.functionspace(self.device.mesh, ("DG", 0)))
        indicator.x.array[indicator.function_space.dofmap.list[cells]] = 1
        return indicator

    def _charge(self, name: str, field: Expr) -> Form:
        """Return a conductor's charge as the reaction on it, which converges faster than a surface integral."""
        lifting = self.liftings[name]
        beside = np.flatnonzero(lifting.x.array[self.space.dofmap.list].any(axis=1))
        flux = self.permittivity * ufl.cofac(self.deformation_gradient).T * field
        charge = dot(grad(lifting), flux) * self._dx(np.intersect1d(beside, self.layer))
        if self.outer:
            outer = self._dx(np.intersect1d(beside, self._outer_cells))
            charge += self.permittivity * dot(grad(lifting), grad(self.potential)) * outer
        return charge

    def _moving_nodes(self) -> NDArray:
        """Return the mask of all of the layer but its boundary. On a plane of symmetry the air slides."""
        device, space = self.device, self.solid.space
        device.mesh.topology.create_connectivity(device.tdim - 1, device.tdim)
        walls = exterior_facet_indices(device.mesh.topology)
        for plane in device.symmetry_planes:
            walls = np.setdiff1d(walls, plane.facets)
        for name in device.conductors:
            walls = np.union1d(walls, device.conductor_facets(name))
        others = np.setdiff1d(np.arange(len(space.dofmap.list)), self.layer)
        held = emrom.dofs_on(space, cells=others, facets=walls) | self.solid.sliding
        return emrom.dofs_on(space, cells=self.layer) & ~held
