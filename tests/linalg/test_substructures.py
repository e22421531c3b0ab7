import emrom_forms
import numpy as np
import pytest
from devices import bridge
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.fe import linearisation_of
from emrom_fenicsx.linalg.batches import multiply
from emrom_fenicsx.linalg.factors import Factor, Settings, factorise
from emrom_fenicsx.linalg.matrices import add
from emrom_fenicsx.linalg.substructures import Substructured

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_slender_body_is_solved_by_substructures_with_the_right_inertia(cell):
    bias = emrom.equilibrium(emrom_forms.mechanical(bridge(cell, cells=30)))
    elimination, omega = linearisation_of(bias).elimination, 2 * np.pi * emrom.eigenmodes(bias, 3).frequency
    shifted = add(elimination.stiffness, elimination.mass, -omega[1] * omega[2])
    solver, x = factorise(shifted, Settings()), elimination.layout.noise(4).T.copy().view(complex).T
    assert type(solver) is (Substructured if bias.problem.comm.size > 1 else Factor)
    assert solver.negative_eigenvalues == 2
    assert solver.solve(multiply(shifted, x)) == approx(x, abs=1e-8)
