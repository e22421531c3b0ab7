import numpy as np
import pytest
from mpi4py import MPI

# isort: split
import ufl
from dolfinx import fem, mesh
from emrom_forms.parts.field import maxwell_stress
from pytest import approx


@pytest.mark.parametrize("tdim", [2, 3])
def test_maxwells_stress_is_minus_the_derivative_of_the_fields_energy(tdim):
    domain = (
        mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1) if tdim == 3 else mesh.create_unit_square(MPI.COMM_SELF, 1, 1)
    )
    random = np.random.default_rng(0)
    f, gradient = np.eye(tdim) + 0.2 * random.standard_normal((tdim, tdim)), random.standard_normal(tdim)
    change = 1e-6 * random.standard_normal((tdim, tdim))

    def energy(f):
        return 3.0 / 2 * np.sum(np.linalg.solve(f.T, gradient) ** 2) * np.linalg.det(f)

    potential = ufl.dot(fem.Constant(domain, gradient), ufl.SpatialCoordinate(domain))
    work = ufl.inner(maxwell_stress(3.0, potential, fem.Constant(domain, f)), fem.Constant(domain, change)) * ufl.dx
    assert fem.assemble_scalar(fem.form(work)) == approx((energy(f - change) - energy(f + change)) / 2, rel=1e-7, abs=0)
