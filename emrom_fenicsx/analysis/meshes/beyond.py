"""The field of a device at rest on linear elements, with and without the air beyond its open walls.

No flux crosses an open wall, whereas in the device some goes round through the air beyond. There are two models of
that air, neither of which needs a mesh:

- Layers of growing thickness lie on all the walls, and each conductor that meets a wall goes on through them.
- A skin on the walls that span a gap carries the fringes of conductors that end there.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl import Form, Identity, dot, grad, outer, tr
from ufl.core.expr import Expr

from ...arrays import Array, Reals
from ...device import Device
from ...device.walls import OpenWalls, surroundings
from ...fe import State, Unknown, dofs_on, ds_on, dx_on
from ...fe.discrete.assembly import MatrixForm, VectorForm
from ...fe.discrete.interpolation import Interpolation
from ...fe.discrete.layout import Layout
from ...fe.statement.equations import Term
from ...fe.statement.measures import Integral, integrals_of
from ...linalg import matrices
from ...linalg.factors import Settings, factorise
from ...meshing.topology import anywhere

Beyond = Literal["nothing", "layers", "skin"]

_QUADRATURE_DEGREE = 2
# The layers have these thicknesses, as shares of the mesh's longest side.
_THICKNESSES = np.geomspace(5e-4, 1.0, 8)


def stored_energy(first: Expr, second: Expr, along: Expr) -> Expr:
    """Return the density of the field's energy over its permittivity, bilinear in two gradients that are projected."""
    return dot(along * first, along * second)


def released_energy(first: Expr, second: Expr, along: Expr, motion: Expr) -> Expr:
    """Return how that changes with a motion of the nodes, which is the virtual work of the force."""
    strain = along * grad(motion) * along
    return stored_energy(first, second, along) * tr(strain) - dot(first, (strain + strain.T) * second)


class LinearAir:
    """The potential of a device, and its forces on the vertices of the solid, apart from the factor ε₀ depth / 2."""

    def __init__(self, device: Device, walls: OpenWalls) -> None:
        mesh = self._mesh = device.mesh
        self._scalars = fem.functionspace(mesh, ("Lagrange", 1))
        self._vectors = fem.functionspace(mesh, ("Lagrange", 1, (device.tdim,)))
        self._potentials = fem.Function(self._scalars), fem.Function(self._scalars)
        self._on_conductors = [dofs_on(self._scalars, facets=device.conductor_facets(n)) for n in device.conductors]
        free = dofs_on(self._scalars, cells=device.field_cells()) & ~np.any(self._on_conductors, axis=0)
        # Air that is one cell thick has all its vertices on the conductors.
        unknown = Unknown("potential", self._potentials[0], free)
        self._layout = Layout([unknown], [], []) if anywhere(mesh, free.any()) else None
        solid_nodes = dofs_on(self._vectors, cells=device.solid_cells)
        self._nodes = Layout([Unknown("motion", fem.Function(self._vectors), solid_nodes)], [], [])

        self._reach = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        beside = mesh.topology.connectivity(device.tdim - 1, device.tdim)
        cells = beside.array[beside.offsets[walls.facets[walls.spans_gap]]]
        self._reach.x.array[self._reach.function_space.dofmap.list[cells, 0]] = walls.reach[walls.spans_gap]
        self._permittivity = _permittivity(device)
        self._dx = dx_on(mesh, device.field_cells(), _QUADRATURE_DEGREE)
        self._ds = ds_on(mesh, walls.facets, surroundings(device), _QUADRATURE_DEGREE)
        self._ds_of_skin = ds_on(mesh, walls.facets[walls.spans_gap], surroundings(device), _QUADRATURE_DEGREE)
        self._has_skin = fem.Constant(mesh, 0.0)
        normal = ufl.FacetNormal(mesh)
        self._along_wall = Identity(device.tdim) - outer(normal, normal)

    def on_solid(self, state: State) -> Reals:
        """Return a state's displacement at the vertices of the solid."""
        function = state.function()
        at_vertices = Interpolation(function.function_space, self._vectors).apply(function.x.array)
        return self._nodes.embeddings[0].read(at_vertices)

    def forces(self, voltages: Sequence[tuple[Array, Array]], beyond: Beyond) -> Array:
        """Return the nodal forces that are bilinear in each two sets of the conductors' voltages, real or complex."""
        self._has_skin.value = float(beyond == "skin")
        first, second = (grad(each) for each in self._potentials)
        motion = ufl.TestFunction(self._vectors)
        work = released_energy(first, second, Identity(len(motion)), motion) * self._dx
        work += self._skin * released_energy(first, second, self._along_wall, motion) * self._ds_of_skin
        form = VectorForm([Term(self._integrals(work), self._vectors, (0,))], self._nodes, ())
        of_one_volt = self._potentials_of_one_volt(has_layers=beyond == "layers")
        return np.array([self._bilinear(form, a @ of_one_volt, b @ of_one_volt) for a, b in voltages])

    @property
    def _skin(self) -> Expr:
        """The thickness of air that carries as much flux along a wall as the fringes do."""
        return self._has_skin * self._reach

    def _potentials_of_one_volt(self, has_layers: bool) -> Reals:
        """Return a row for each conductor, with the potential at the vertices when only that one is at 1 V."""
        layout, potential = self._layout, self._potentials[0]
        potentials = np.array(self._on_conductors, dtype=float)
        if layout is None:
            return potentials
        trial, test = ufl.TrialFunction(self._scalars), ufl.TestFunction(self._scalars)

        def in_air(u: Expr) -> Form:
            on_skin = self._skin * stored_energy(grad(u), grad(test), self._along_wall) * self._ds_of_skin
            return dot(grad(u), grad(test)) * self._dx + on_skin

        def on_walls(u: Expr) -> Form:
            return stored_energy(grad(u), grad(test), self._along_wall) * self._ds

        matrix, loads = self._matrix(in_air(trial), layout), self._loads(in_air(potential), layout)
        wall_mass = self._matrix(trial * test * self._ds, layout) if has_layers else None
        if wall_mass is not None:
            on_wall = self._matrix(on_walls(trial), layout), self._loads(on_walls(potential), layout)
            matrix, loads = _with_layers(matrix, loads, *on_wall, wall_mass, layout.extent * _THICKNESSES)
        for row, solution in zip(potentials, factorise(matrix, Settings()).solve(loads), strict=True):
            potential.x.array[:] = row
            layout.write(solution[: layout.size])
            row[:] = potential.x.array
        return potentials

    def _matrix(self, form: Form, layout: Layout) -> PETSc.Mat | None:
        return MatrixForm(self._integrals(form), [0], [0], layout, ()).assemble().get((0, 0))

    def _loads(self, form: Form, layout: Layout) -> Reals:
        """Return a row for each conductor, with the loads that its 1 V puts on the free vertices."""
        compiled = VectorForm([Term(self._integrals(form), self._scalars, (0,))], layout, ())
        rows = []
        for on_conductor in self._on_conductors:
            self._potentials[0].x.array[:] = on_conductor
            rows.append(-compiled.assemble())
        return np.array(rows)

    def _bilinear(self, form: VectorForm, first: Array, second: Array) -> Array:
        """Return a form's vector for two potentials, which may be complex."""
        total = np.zeros(self._nodes.size, dtype=complex)
        for first_part, first_unit in ((first.real, 1), (first.imag, 1j)):
            for second_part, second_unit in ((second.real, 1), (second.imag, 1j)):
                if anywhere(self._mesh, first_part.any()) and anywhere(self._mesh, second_part.any()):
                    self._potentials[0].x.array[:] = first_part
                    self._potentials[1].x.array[:] = second_part
                    total += first_unit * second_unit * form.assemble()
        return total

    def _integrals(self, form: Form) -> list[Integral]:
        """Return a form's integrals, each weighted by the permittivity. Beyond a wall that is the same as before it."""
        integrals = integrals_of(form.integrals(), [self._mesh])
        return [replace(each, integrand=self._permittivity * each.integrand) for each in integrals]


def _permittivity(device: Device) -> fem.Function:
    """Return the relative permittivity of each cell. That of a crystal is its mean over the axes."""
    function = fem.Function(fem.functionspace(device.mesh, ("DG", 0)))
    function.x.array[:] = device.air.permittivity if device.air else 1.0
    for region in device.insulators:
        nodes = function.function_space.dofmap.list[device.cells(region)]
        function.x.array[nodes] = device.permittivity(region).diagonal().mean()
    return function


def _with_layers(
    in_air: PETSc.Mat, loads: Reals, along: PETSc.Mat, wall_loads: Reals, mass: PETSc.Mat, thicknesses: Reals
) -> tuple[PETSc.Mat, Reals]:
    """Return the equations of the air, followed by those of the potential on the outside of each layer.

    `along` and `mass` are the walls' stiffness and mass matrices. The flux along a layer is lumped on its faces.
    """
    widths = np.convolve(thicknesses, [0.5, 0.5])
    across = np.convolve(1 / thicknesses, [1.0, 1.0])
    on_wall = np.flatnonzero(matrices.diagonal(mass))
    vertices = [np.arange(loads.shape[1]), *[on_wall] * len(thicknesses)]
    blocks = {}
    for k, own in enumerate(vertices):
        blocks[k, k] = matrices.submatrix(matrices.add(along * widths[k], mass, across[k]), own, own)
        if k:
            blocks[k, k - 1] = matrices.submatrix(mass, own, vertices[k - 1]) * (-1 / thicknesses[k - 1])
            blocks[k - 1, k] = matrices.submatrix(mass, vertices[k - 1], own) * (-1 / thicknesses[k - 1])
    blocks[0, 0] = matrices.add(in_air, blocks[0, 0])
    faces = range(len(vertices))
    matrix = matrices.merge(blocks, faces, faces, [len(each) for each in vertices], in_air.comm.tompi4py())
    by_face = [width * wall_loads[:, own] for width, own in zip(widths, vertices, strict=True)]
    by_face[0] += loads
    return matrix, np.hstack(by_face)
