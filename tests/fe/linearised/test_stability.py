"""Whether an equilibrium is stable, with any solver."""

import numpy as np
import pytest
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("options", [{}, {"pc_type": "lu"}], ids=["cholesky", "lu"])
@pytest.mark.parametrize("stiff", [1e3, 1e7])
def test_two_stiff_parts_that_have_buckled_are_seen_beyond_many_soft_modes(stiff, options):
    space = fem.functionspace(mesh.create_unit_interval(MPI.COMM_WORLD, 60), ("DG", 0))
    u, springs, v = fem.Function(space), fem.Function(space), ufl.TestFunction(space)
    problem = emrom.Problem(springs * u * v * ufl.dx, u, ufl.TrialFunction(space) * v * ufl.dx, petsc_options=options)

    springs.interpolate(lambda x: np.where(x[0] < 2 / 60, stiff, 1 + 4 * x[0]))
    emrom.equilibrium(problem)
    springs.interpolate(lambda x: np.where(x[0] < 2 / 60, -stiff, 1 + 4 * x[0]))
    with pytest.raises(emrom.InputError, match="unstable"):
        emrom.equilibrium(problem)
