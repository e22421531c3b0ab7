from dataclasses import replace
from math import factorial

import numpy as np
import pytest
from devices import bridge
from disks import breathing_disk, clamped_disk
from mpi4py import MPI

# isort: split
import emrom_forms
import ufl
from dolfinx import fem
from dolfinx import mesh as meshes
from pytest import approx
from ufl.algorithms import expand_derivatives

import emrom_fenicsx as emrom
from emrom_fenicsx.fe import Equilibrium, discretisation_of, linearisation_of
from emrom_fenicsx.fe.discrete.assembly import VectorForm
from emrom_fenicsx.fe.solve.eigenpairs import eigenpairs
from emrom_fenicsx.fe.statement.degrees import may_be_nonlinear
from emrom_fenicsx.fe.statement.equations import derivative
from emrom_fenicsx.fe.statement.statement import dc_levels
from emrom_fenicsx.linalg.batches import are_close, multiply

pytestmark = pytest.mark.parallel


def directions(state, count):
    """Rough random vectors, each unknown at the size that it has in the state."""
    layout = discretisation_of(state.problem).layout
    return layout.noise(count) * layout.spread(layout.largest(state.values))


def assert_matches_ufl(state, degree=4):
    """Against DOLFINx assembling `ufl.derivative`, repeated along two directions in turn."""
    discretisation, forms = discretisation_of(state.problem), emrom.MultilinearForms(state)
    layout, vectors = discretisation.layout, directions(state, 2)
    functions = [[fem.Function(each.function_space) for each in layout.functions] for _ in vectors]
    for vector, own in zip(vectors, functions, strict=True):
        layout.write(vector, own)
    terms, used = discretisation.terms, []
    for k in range(1, degree + 1):
        used.append(int(k == 2))
        terms = [
            replace(each, integrals=derivative(each.integrals, layout.functions, functions[used[-1]])) for each in terms
        ]
        if k > 1:
            state.load()
            expected = VectorForm(terms, layout, state.problem.entity_maps).assemble() / factorial(k)
            difference = forms.apply(*vectors[used]) - expected
            assert (layout.largest(difference) <= 1e-9 * layout.largest(expected)).all(), f"degree {k}"
            assert k > 2 or layout.largest(expected).any()


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
@pytest.mark.parametrize("name", ["mechanical", "ppf", "mppf", "mgf", "energy"])
def test_extracted_forms_are_the_repeated_derivatives_of_the_residual(name, cell):
    loads = {"gas": emrom.Pressure(12, dc=1e6)} if name == "mechanical" else None
    assert_matches_ufl(emrom.equilibrium(getattr(emrom_forms, name)(bridge(cell, dc=400.0, cells=3, loads=loads))))


def state_of(residual, unknowns, **options):
    """An arbitrary state, about which the forms are as well defined as about an equilibrium."""
    first = unknowns[0].function_space
    mass = ufl.inner(ufl.TrialFunction(first), ufl.TestFunction(first)) * ufl.dx(first.mesh)
    problem = emrom.Problem(residual, unknowns, mass, **options)
    return Equilibrium(problem, 0.3 + 0.02 * discretisation_of(problem).layout.noise(1)[0], dc_levels(problem))


def square():
    return meshes.create_unit_square(MPI.COMM_WORLD, 3, 2, ghost_mode=meshes.GhostMode.shared_facet)


def test_functions_coefficients_and_conditionals_on_data_are_extracted():
    mesh = square()
    space = fem.functionspace(mesh, ("Lagrange", 1))
    u, v, x = fem.Function(space), ufl.TestFunction(space), ufl.SpatialCoordinate(mesh)
    data = fem.Function(fem.functionspace(mesh, ("Lagrange", 2)))
    data.interpolate(lambda x: 1 + x[0] * x[1])
    names = ["sqrt", "exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "erf"]
    law = sum(getattr(ufl, name)(u * (1 + k / 20)) for k, name in enumerate(names)) + u**1.7 + u**-2 + u**7 + data**u
    law += ufl.conditional(x[0] < 0.4, u**3, ufl.max_value(data, 1.1) / u) + abs(x[1] - 0.5) * data.dx(0) * u**2
    assert_matches_ufl(state_of(law * ufl.CellDiameter(mesh) * v * ufl.dx(degree=2), [u]))


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_unknown_that_is_linear_in_some_cells_and_held_on_a_curve_is_extracted(cell):
    """The cells along the held edge have interpolated nodes only, and yet are not linear."""
    mesh = meshes.create_unit_square(MPI.COMM_WORLD, 5, 2, meshes.CellType[cell])
    space = fem.functionspace(mesh, ("Lagrange", 2))
    u, v, (x, y, _) = fem.Function(space), ufl.TestFunction(space), space.tabulate_dof_coordinates().T
    u.x.array[:] = (x < 1e-9) * y**2
    unknown = emrom.Unknown("u", u, x > 1e-9, interpolated=x < 0.7)
    slope, along = ufl.grad(u), ufl.SpatialCoordinate(mesh)[0]
    residual = ufl.dot(slope, ufl.grad(v)) / ufl.sqrt(1 + slope**2) + ufl.exp(slope[1] * along) * u * slope[0] ** 2 * v
    problem = emrom.Problem(residual * ufl.dx(degree=3), unknown, ufl.TrialFunction(space) * v * ufl.dx)
    values = 0.3 + 0.02 * discretisation_of(problem).layout.noise(1)[0]
    assert_matches_ufl(Equilibrium(problem, values, dc_levels(problem)), degree=3)


def test_hyperelastic_law_by_diff_is_extracted_on_curved_quadrilaterals(tmp_path):
    (tmp_path / "disc.geo").write_text(
        'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Recombine Surface{1}; Physical Surface(1) = {1};\n'
        "Mesh.ElementOrder = 2; Mesh.MeshSizeMin = 0.8; Mesh.SubdivisionAlgorithm = 1;\n"
    )
    mesh = emrom.read_mesh(tmp_path / "disc.geo").mesh
    assert (mesh.topology.cell_name(), mesh.ufl_domain().ufl_coordinate_element().degree) == ("quadrilateral", 2)
    space = fem.functionspace(mesh, ("Lagrange", 2, (2,)))
    u, v = fem.Function(space), ufl.TestFunction(space)
    F = ufl.variable(ufl.Identity(2) + ufl.grad(u))
    energy = ufl.tr(F.T * F) - 2 * ufl.ln(ufl.det(F)) + ufl.ln(ufl.det(F)) ** 2
    residual = ufl.inner(ufl.diff(energy, F), ufl.grad(v)) * ufl.dx(degree=3)
    residual += ufl.dot(ufl.inv(F).T * ufl.FacetNormal(mesh), v) * ufl.ds(degree=3)
    assert_matches_ufl(state_of(residual, [u]), degree=3)


def test_interior_facets_and_second_derivatives_are_extracted():
    mesh = meshes.create_unit_cube(MPI.COMM_WORLD, 2, 1, 1, ghost_mode=meshes.GhostMode.shared_facet)
    space = fem.functionspace(mesh, ("DG", 2))
    u, v, n = fem.Function(space), ufl.TestFunction(space), ufl.FacetNormal(mesh)
    residual = u("+") * ufl.jump(ufl.grad(u), n) * ufl.avg(u) * v("-") * ufl.dS(degree=3)
    residual += u * ufl.div(ufl.grad(u)) * ufl.div(ufl.grad(v)) * ufl.dx
    assert_matches_ufl(state_of(residual, [u]), degree=3)


def test_fields_on_submeshes_of_cells_and_of_facets_are_extracted():
    mesh = square()
    cells = meshes.locate_entities(mesh, 2, lambda x: x[0] < 0.7)
    facets = meshes.locate_entities(mesh, 1, lambda x: np.isclose(x[1], 1))
    (part, cell_map, *_), (edge, facet_map, *_) = (
        meshes.create_submesh(mesh, 2, cells),
        meshes.create_submesh(mesh, 1, facets),
    )
    spaces = ufl.MixedFunctionSpace(*(fem.functionspace(each, ("Lagrange", 1)) for each in (mesh, part, edge)))
    u, p, q = unknowns = [fem.Function(each) for each in spaces.ufl_sub_spaces()]
    v, r, s = ufl.TestFunctions(spaces)
    dx = ufl.Measure("dx", mesh, subdomain_data=meshes.meshtags(mesh, 2, cells, np.full_like(cells, 4)))(4)
    ds = ufl.Measure("ds", mesh, subdomain_data=meshes.meshtags(mesh, 1, facets, np.full_like(facets, 7)))(7)
    residual = (u * p.dx(0) * v + p * u**2 * r.dx(1)) * dx + (q**2 * v + q * u * s) * ds
    assert_matches_ufl(state_of(residual, unknowns, entity_maps=[cell_map, facet_map]), degree=2)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (abs, "abs of an unknown"),
        (lambda u: ufl.max_value(u, 0), "max_value of an unknown"),
        (lambda u: ufl.conditional(u > 0, u, 0), "a conditional of an unknown"),
        (ufl.sqrt, "argument of sqrt is zero"),
        (lambda u: ufl.ln(u - 1), "argument of ln"),
        (lambda u: ufl.bessel_J(0, u), "BesselJ"),
    ],
)
def test_law_with_no_power_series_is_refused_by_name(law, message):
    space = fem.functionspace(square(), ("Lagrange", 1))
    u = fem.Function(space)
    state = state_of(law(u) * ufl.TestFunction(space) * ufl.dx, [u])
    with pytest.raises(emrom.InputError, match=message):
        emrom.MultilinearForms(replace(state, values=0 * state.values)).apply(state.values, state.values)


@pytest.fixture(scope="module")
def bias():
    return emrom.equilibrium(emrom_forms.energy(bridge(dc=400.0, cells=3)))


@pytest.fixture(scope="module", params=["2D", "3D"])
def oblique_bias(request):
    """An eighth of a disk, whose air slides on an oblique plane of symmetry."""
    device = breathing_disk(1e4, rings=2) if request.param == "2D" else clamped_disk(600.0, rings=2)
    return emrom.equilibrium(emrom_forms.energy(device))


def assert_tensor_matches_operator(bias, degree):
    forms, comm, (y,) = emrom.MultilinearForms(bias), bias.problem.comm, directions(bias, 1)
    tensor, inputs = forms.tensor(degree), [30.0, -20.0]
    whole = np.concatenate([*comm.allgather(y), inputs])
    sums = np.bincount(tensor.indices[:, 0], tensor.values * whole[tensor.indices[:, 1:]].prod(axis=1), tensor.shape[0])
    own = comm.allreduce(sums)[(comm.exscan(len(y)) or 0) :][: len(y)]
    assert (
        discretisation_of(bias.problem)
        .layout.step_size(own - forms.apply(*[y] * degree, inputs=[inputs] * degree), own)
        .relative
        < 1e-10
    )
    assert (np.diff(tensor.indices[:, 1:]) >= 0).all()


@pytest.mark.parametrize("degree", [2, 3])
def test_explicit_tensor_gives_what_the_operator_gives(bias, degree):
    assert_tensor_matches_operator(bias, degree)


def test_explicit_tensor_gives_what_the_operator_gives_on_oblique_planes(oblique_bias):
    assert_tensor_matches_operator(oblique_bias, 2)


def test_extracted_forms_are_the_repeated_derivatives_on_oblique_planes(oblique_bias):
    assert_matches_ufl(oblique_bias, degree=2)


def test_linear_inner_product_is_kept_from_the_kernel():
    domain = meshes.create_unit_square(MPI.COMM_WORLD, 2, 2)
    space = fem.functionspace(domain, ("Lagrange", 1))
    w, v = fem.Function(space), ufl.TestFunction(space)
    linear = ufl.inner(ufl.grad(v), ufl.grad(w))
    assert not may_be_nonlinear(expand_derivatives(linear), {id(w)})
    assert may_be_nonlinear(expand_derivatives(w * linear), {id(w)})


def test_taylor_test_passes_on_oblique_planes(oblique_bias):
    assert emrom.taylor_test(oblique_bias).passed


def test_tensor_that_does_not_fit_is_refused_with_its_size(bias):
    with pytest.raises(emrom.InputError, match=r"up to [\d,]+ entries, and needs [\d.]+ GB"):
        emrom.MultilinearForms(bias).tensor(7)


def test_first_order_matrices_have_the_modes_as_eigenvectors(bias):
    forms, pairs = emrom.MultilinearForms(bias), eigenpairs(bias, 1)
    (value,), moving = pairs.eigenvalues, linearisation_of(bias).elimination.moving
    x = np.hstack([pairs.right, value * pairs.right[:, moving]])
    left, right = multiply(forms.A, x), value * multiply(forms.B, x)
    for rows in (moving, len(bias.values) + np.arange(len(moving))):
        assert are_close(bias.problem.comm, left[:, rows], right[:, rows], 1e-7)


def test_taylor_test_passes_a_sound_form(bias):
    result = emrom.taylor_test(bias)
    assert result.passed
    assert result.rates == approx([2, 3, 4, 5], abs=0.3)


def test_taylor_test_fails_when_the_series_is_not_that_of_the_residual(bias, monkeypatch):
    apply = emrom.MultilinearForms.apply
    spoiled = lambda self, *vectors, **inputs: apply(self, *vectors, **inputs) * (1.05 if len(vectors) == 3 else 1)  # noqa: E731
    monkeypatch.setattr(emrom.MultilinearForms, "apply", spoiled)
    assert not emrom.taylor_test(bias)
