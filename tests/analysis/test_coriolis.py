import basix.ufl
import emrom_forms
import numpy as np
import pytest
import ufl
from devices import DENSITY, SILICON, UM
from mpi4py import MPI
from pytest import approx

# isort: split
from dolfinx import fem, mesh

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

GAIN, DRAG, FORCE = 0.7, 0.004, 1e-4


def two_masses(sense, rate, cross=0.0):
    """ẍ + cẋ − 2AΩẏ + x = f and ÿ + cẏ + 2AΩẋ + (ω² + cross x²) y = 0, as the lowest modes of a stiff string."""
    line = mesh.create_unit_interval(MPI.COMM_WORLD, 4)
    space = fem.functionspace(line, ("Lagrange", 1, (2,)))
    u, v, du, force = fem.Function(space), ufl.TestFunction(space), ufl.TrialFunction(space), fem.Constant(line, 0.0)
    springs = (u[0] + cross * u[1] ** 2 * u[0] - force) * v[0] + (sense**2 + cross * u[0] ** 2) * u[1] * v[1]
    coriolis = fem.Constant(line, 2 * GAIN * rate) * (du[0] * v[1] - du[1] * v[0]) * ufl.dx
    return emrom.Problem(
        (springs + 100 * ufl.inner(u.dx(0), v.dx(0))) * ufl.dx,
        u,
        ufl.dot(du, v) * ufl.dx,
        inputs={"f": emrom.Input(force, ac=FORCE)},
        outputs={"x": u[0] * ufl.dx, "y": u[1] * ufl.dx},
        damping={"rayleigh": emrom.Damping(alpha=DRAG), "rotation": coriolis},
    )


def response_of(problem, masters=(1, 2)):
    model = emrom.reduce(emrom.equilibrium(problem), masters, order=5)
    return model.frequency_response(0.99 / (2 * np.pi), 1.01 / (2 * np.pi))


@pytest.mark.parametrize(("sense", "rate"), [(1.0, 1e-5), (1.0, 1e-3), (1.003, 1e-5), (1.3, -1e-3)])
def test_the_scale_factor_is_that_of_two_masses(sense, rate):
    found = emrom.gyroscope(response_of(two_masses(sense, rate)), rate)
    omega = 2 * np.pi * found.frequency
    x = FORCE / (1 - omega**2 + 1j * omega * DRAG)
    y = -2j * GAIN * omega * x / (sense**2 - omega**2 + 1j * omega * DRAG)
    assert omega == approx(1.0, abs=DRAG / 20)
    assert found.angular_gain == approx(GAIN, rel=1e-6)
    assert found.probes["y"] == approx(y, rel=2e-3)
    assert found.displacement == approx(abs(y), rel=2e-3)


def test_the_drive_detunes_the_sense_mode():
    cross, rate = 8.0, 1e-5
    found = emrom.gyroscope(response_of(two_masses(1.0, rate, cross)), rate)
    omega = 2 * np.pi * found.frequency
    x = FORCE / (1 - omega**2 + 1j * omega * DRAG)
    # On the first harmonic, x² y gives |x|² y / 2 + x² ȳ / 4.
    own, mirrored = 1 - omega**2 + 1j * omega * DRAG + cross * abs(x) ** 2 / 2, cross * x**2 / 4
    load = -2j * GAIN * omega * x
    y = (np.conj(own) * load - mirrored * np.conj(load)) / (abs(own) ** 2 - abs(mirrored) ** 2)
    assert abs(y / (load / (1j * DRAG)) - 1) > 0.2
    assert found.probes["y"] == approx(y, rel=5e-3)


def test_one_master_or_no_rate_is_no_gyroscope():
    response = response_of(two_masses(1.3, 1e-3), masters=[1])
    with pytest.raises(emrom.InputError, match="both the drive and the sense mode"):
        emrom.gyroscope(response, 1e-3)
    with pytest.raises(emrom.InputError, match="does not turn"):
        emrom.gyroscope(response, 0.0)


def test_the_pairs_of_a_ring_split_as_bryan_found():
    """The ring floats on a soft disc without mass, whose own modes are those of a rigid ring."""
    radius, width, rate, count = 200, 2, 200.0, 96

    line = np.array([radius - 20, radius - width / 2, radius + width / 2])
    device = emrom.Device(
        _annulus(line, count),
        {1: emrom.Solid(emrom.Isotropic(10.0, 0.0), 1e-9 * DENSITY, kinematics="linear"), 2: SILICON},
        supports={3: "clamped"},
        loads={"spin": emrom.Rotation("z", dc=rate)},
    )
    omegas = 2 * np.pi * emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device)), 7).frequency
    assert [omegas[4] - omegas[3], omegas[6] - omegas[5]] == approx(
        [4 * n * rate / (n**2 + 1) for n in (2, 3)], rel=3e-3
    )


def _annulus(radii, count):
    """Two rings of quadrilaterals, numbered from the inside, with the inner edge as boundary 3."""
    angles = 2 * np.pi * np.arange(count) / count
    points = (radii[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1)).reshape(-1, 2) * UM
    around = np.stack([np.arange(count), np.roll(np.arange(count), -1)], axis=1)
    cells = np.vstack([np.hstack([around + k * count, around + (k + 1) * count]) for k in range(2)])
    element = ufl.Mesh(basix.ufl.element("Lagrange", "quadrilateral", 1, shape=(2,)))
    own = slice(None if MPI.COMM_WORLD.rank == 0 else 0)
    partitioner = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2)
    ring = mesh.create_mesh(MPI.COMM_WORLD, cells[own], element, points[own], partitioner)
    tags = []
    for dim, bounds, numbers in ((2, [radii[:2].mean() + 1], [1, 2]), (1, [radii[0] + 1], [3, 4])):
        ring.topology.create_connectivity(dim, 2)
        sizes = ring.topology.index_map(dim)
        every = np.arange(sizes.size_local + sizes.num_ghosts, dtype=np.int32)
        distances = np.linalg.norm(mesh.compute_midpoints(ring, dim, every), axis=1) / UM
        tags.append(mesh.meshtags(ring, dim, every, np.array(numbers, dtype=np.int32)[np.digitize(distances, bounds)]))
    return ring, *tags
