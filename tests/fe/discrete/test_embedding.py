"""An unknown whose nodes are interpolated, against the same problem on linear elements."""

import numpy as np
import pytest
from mpi4py import MPI

# isort: split
import ufl
from dolfinx import fem, mesh
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel


def membrane(cell, degree, interpolated=lambda x: np.full(len(x), True)):
    """A sheet or a block that stiffens with its slope, held at x = 0, under a load that is off its middle."""
    shape = mesh.CellType[cell]
    if cell == "tetrahedron":
        domain = mesh.create_unit_cube(MPI.COMM_WORLD, 4, 2, 2, shape)
    else:
        domain = mesh.create_unit_square(MPI.COMM_WORLD, 6, 4, shape)
    space = fem.functionspace(domain, ("Lagrange", degree))
    w, v, load = fem.Function(space), ufl.TestFunction(space), fem.Constant(domain, 1.0)
    dx, x = ufl.dx(degree=4), space.tabulate_dof_coordinates()
    slope = ufl.grad(w)
    force = (1 + ufl.dot(slope, slope)) * ufl.dot(slope, ufl.grad(v)) - load * ufl.SpatialCoordinate(domain)[1] * v
    return emrom.Problem(
        force * dx,
        emrom.Unknown("w", w, x[:, 0] > 1e-9, interpolated=interpolated(x)),
        ufl.TrialFunction(space) * v * dx,
        inputs={"load": emrom.Input(load)},
        outputs={"edge": emrom.PointValue(w, [0.95, 0.4, 0.3][: domain.topology.dim])},
    )


def results(problem):
    bias = emrom.equilibrium(problem)
    kappa = emrom.reduce(bias, order=3).af_coefficient()["edge"]
    return problem.dofs, bias.probes["edge"], *emrom.eigenmodes(bias, 2).frequency, kappa


@pytest.mark.parametrize(("cell", "degree"), [("triangle", 3), ("quadrilateral", 2), ("tetrahedron", 2)])
def test_unknown_that_is_interpolated_everywhere_is_one_on_linear_elements(cell, degree):
    assert results(membrane(cell, degree)) == approx(results(membrane(cell, 1)), rel=1e-7)


def test_unknown_that_is_interpolated_in_part_has_the_series_of_its_forms():
    problem = membrane("triangle", 2, lambda x: x[:, 0] > 0.4)
    assert membrane("triangle", 1).dofs < problem.dofs < membrane("triangle", 2, lambda x: x[:, 0] > 2).dofs
    assert emrom.taylor_test(problem, degree=3)


def test_mask_of_another_shape_is_refused():
    with pytest.raises(emrom.InputError, match="shape of its function"):
        emrom.equilibrium(membrane("triangle", 2, lambda x: np.full(3, True)))
