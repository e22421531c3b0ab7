"""Problems on a line or a square that are stated in UFL, and whose answers are known in closed form."""

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh

import emrom_fenicsx as emrom


def held_all_round(space):
    domain = space.mesh
    side = domain.topology.dim - 1
    facets = mesh.locate_entities_boundary(domain, side, lambda x: np.isfinite(x[0]))
    return fem.locate_dofs_topological(space, side, facets)


def bedded_string(cells, bed=0.0, cubic=0.0, driven_mode=1, ac=0.0, damping=None):
    """ü − u″ + bed u + cubic u³ = f sin(driven_mode πx), held at 0 and 1. Mode n has ω² = n²π² + bed."""
    domain = mesh.create_unit_interval(MPI.COMM_WORLD, cells)
    space, dx = fem.functionspace(domain, ("Lagrange", 4)), ufl.dx(domain, degree=12)
    u, v = fem.Function(space), ufl.TestFunction(space)
    force, bed, cubic, wave = (fem.Constant(domain, float(each)) for each in (0, bed, cubic, driven_mode * np.pi))
    shape = ufl.sin(wave * ufl.SpatialCoordinate(domain)[0])
    residual = (u.dx(0) * v.dx(0) + (bed * u + cubic * u**3 - force * shape) * v) * dx
    return emrom.Problem(
        residual,
        u,
        ufl.TrialFunction(space) * v * dx,
        fem.dirichletbc(0.0, held_all_round(space), space),
        {"force": emrom.Input(force, ac=ac)},
        {"crest": emrom.PointValue(u, [0.5 / driven_mode])},
        damping,
    )


def square_membrane(cells):
    """Its modes have ω² = (m² + n²)π², so most are double, and on this mesh exactly so."""
    domain = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells, mesh.CellType.quadrilateral)
    space = fem.functionspace(domain, ("Lagrange", 4))
    u, v = fem.Function(space), ufl.TestFunction(space)
    residual, mass = ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, ufl.TrialFunction(space) * v * ufl.dx
    return emrom.Problem(residual, u, mass, fem.dirichletbc(0.0, held_all_round(space), space))


def elastica(follower=0.0, compliance=0.0, ac=0.0, damping=None, as_form=False):
    """An inextensible cantilever of unit length, mass and bending stiffness, with a load that follows its tip.

    Its axial and shear forces are multipliers. With `as_form`, a damping's α is given as a form.
    """
    domain = mesh.create_unit_interval(MPI.COMM_WORLD, 12)
    dx = ufl.dx(domain, degree=8)
    smooth, broken = basix.ufl.element("Lagrange", "interval", 3), basix.ufl.element("DG", "interval", 2)
    space = fem.functionspace(domain, basix.ufl.mixed_element([smooth] * 3 + [broken] * 2))
    state = fem.Function(space)
    u, y, angle, axial, shear = ufl.split(state)
    test, trial = ufl.TestFunctions(space), ufl.TrialFunctions(space)
    force, follower, compliance = (fem.Constant(domain, float(each)) for each in (0, follower, compliance))

    constraints = axial * (1 + u.dx(0) - ufl.cos(angle)) + shear * (y.dx(0) - ufl.sin(angle))
    energy = angle.dx(0) ** 2 / 2 + constraints - compliance * (axial**2 + shear**2) / 2 - force * y
    residual = ufl.derivative(energy * dx, state, ufl.TestFunction(space))
    residual += follower * (ufl.cos(angle) * test[0] + ufl.sin(angle) * test[1]) * ufl.ds(domain)
    mass = (trial[0] * test[0] + trial[1] * test[1]) * dx
    root = mesh.locate_entities_boundary(domain, 0, lambda x: x[0] < 1e-9)
    bcs = [fem.dirichletbc(0.0, fem.locate_dofs_topological(space.sub(k), 0, root), space.sub(k)) for k in range(3)]
    inputs, outputs = {"force": emrom.Input(force, ac=ac)}, {"tip": emrom.PointValue(state.sub(1), [1.0])}
    return emrom.Problem(residual, state, mass, bcs, inputs, outputs, damping.alpha * mass if as_form else damping)


def linear_masses(stiffness, damping=None, force=None, comm=MPI.COMM_WORLD):
    """ü + damping u̇ + stiffness u = force f, with the probes u1, u2, …."""
    count = len(stiffness)
    domain = mesh.create_unit_interval(comm, 1)
    space, dx = fem.functionspace(domain, ("DG", 0, (count,))), ufl.dx(domain)
    u, trial, v = fem.Function(space), ufl.TrialFunction(space), ufl.TestFunction(space)

    def constant(value):
        return fem.Constant(domain, np.array(value, dtype=float))

    level = constant(0.0)
    residual = ufl.dot(constant(stiffness) * u - level * constant(np.eye(count)[0] if force is None else force), v) * dx
    friction = None if damping is None else ufl.dot(constant(damping) * trial, v) * dx
    outputs = {f"u{k + 1}": emrom.PointValue(u, [0.5], row) for k, row in enumerate(np.eye(count))}
    inputs = {"force": emrom.Input(level, ac=1.0)}
    return emrom.Problem(residual, u, ufl.dot(trial, v) * dx, None, inputs, outputs, friction)
