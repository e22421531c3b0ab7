"""The air around a solid: its fictitious deformation, and the potential in it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dolfinx.mesh import exterior_facet_indices
from numpy.typing import NDArray
from ufl import Form, Identity, det, dot, grad
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.gaps import diagnose_collapse
from .combining import combine
from .conductors import Conductors, Medium
from .field import flux
from .potential import Potential, added_charges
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

    Raises
    ------
    InputError
        If the device has insulators, which only `energy` takes.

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
        device = solid.device
        if device.insulators:
            raise emrom.InputError(
                f'This formulation has a field in the air alone, and "{device.insulators[0]}" is an insulator. '
                'Use formulation = "energy".'
            )
        potential = Potential(Conductors(device), solid.measures)
        self._state(solid, potential, quadrature_degree, device.layer_cells, potential.conductors.permittivity)
        self.displacement = solid.displacement
        self.deformation_gradient = Identity(device.tdim) + grad(self.displacement)
        self.extension = emrom.Unknown("extension", self.displacement, self._moving_nodes(), axes=solid.axes)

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
        self, equation: Form, others: Sequence[tuple["emrom.Unknown", Form]], field: Expr, **declared: Any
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
        medium = air_medium(self, None, dict(others), field, self.displacement)
        medium = replace(medium, auxiliary=declared.pop("auxiliary", ()), entity_maps=declared.pop("entity_maps", ()))
        return combine(self.solid, self.shared_potential.with_conductors([medium]), equation, **declared)

    def _state(
        self, solid: SolidDomain, potential: Potential, degree: int | None, layer: NDArray, permittivity: Expr
    ) -> None:
        """Set all that does not depend on how the air deforms. `layer` has the cells that do."""
        device = self.device = solid.device
        self.solid = solid
        self.shared_potential = potential
        self.quadrature_degree = degree
        self.conductors = potential.conductors
        self.space, self.liftings, self.unknown = potential.space, potential.liftings, potential.unknown
        self.potential = potential.value
        self.permittivity = permittivity
        self.layer = layer
        self.cells = np.union1d(device.air_cells, layer)
        self.dx = solid.measures.dx(layer, degree)
        outer_cells = np.setdiff1d(self.cells, layer)
        self.outer = [solid.measures.dx(outer_cells, degree)] if device.mesh.comm.allreduce(len(outer_cells)) else []
        self.interface = solid.measures.ds(device.interface, self.cells)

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


def air_medium(
    air: AirDomain, force: Form | None, equations: Mapping["emrom.Unknown", Form], field: Expr, drawn: Expr
) -> Medium:
    """Return the air as a part, given its terms, its field ψ, and the displacement that pictures show."""
    device, potential, degree = air.device, air.shared_potential, air.quadrature_degree
    charges = potential.charges(flux(air.permittivity, field, air.deformation_gradient), air.layer, degree)
    gradients = [(air.layer, field)]
    if air.outer:
        outer = np.setdiff1d(air.cells, air.layer)
        charges = added_charges(charges, potential.charges(air.permittivity * grad(air.potential), outer, degree))
        gradients.append((outer, grad(air.potential)))
    diagnose = partial(diagnose_collapse, device, air.displacement)
    return Medium(
        force,
        equations,
        fields={"displacement": emrom.Field(drawn, np.union1d(device.solid_cells, air.cells), "m")},
        clearances={"air": emrom.Clearance(det(air.deformation_gradient) * air.dx.plain, COLLAPSE, diagnose=diagnose)},
        charges=charges,
        electric_unknowns=[potential.unknown.name],
        gradients=gradients,
    )
