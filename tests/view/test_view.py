from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import pyvista
import ufl
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from mpi4py import MPI
from PIL import Image, ImageSequence
from pytest import approx

# isort: split
from dolfinx import fem, mesh

import emrom_fenicsx as emrom
from emrom_fenicsx import view
from emrom_fenicsx.view.nodes import Nodes, simplices
from emrom_fenicsx.view.raster import rasterise

COMM = MPI.COMM_WORLD
SIZE = np.array([200e-6, 2e-6, 20e-6])
CELLS = ["triangle", "quadrilateral", "tetrahedron", "hexahedron"]
COMB = Path(__file__).parents[1] / "cases" / "comb_cell.toml"


def block(cell, comm=COMM):
    kind, options = mesh.CellType[cell], {"ghost_mode": mesh.GhostMode.shared_facet}
    if cell in CELLS[:2]:
        return mesh.create_rectangle(comm, [np.zeros(2), SIZE[:2]], [6, 2], kind, **options)
    return mesh.create_box(comm, [np.zeros(3), SIZE], [6, 2, 2], kind, **options)


def cells_of(domain, where=lambda x: x[0] > -1):
    cells = domain.topology.index_map(domain.topology.dim)
    every = np.arange(cells.size_local + cells.num_ghosts, dtype=np.int32)
    return every[where(mesh.compute_midpoints(domain, domain.topology.dim, every).T)]


def bent(domain, tip=1e-6):
    """A state whose u_y grows as x², with a "potential" of 3x/L on the left half. It needs no solve."""
    u = fem.Function(fem.functionspace(domain, ("Lagrange", 2, (domain.geometry.dim,))))
    shape = np.outer((u.function_space.tabulate_dof_coordinates()[:, 0] / SIZE[0]) ** 2, np.eye(len(u))[1]).ravel()
    left = cells_of(domain, lambda x: x[0] < SIZE[0] / 2)
    fields = {
        "displacement": emrom.Field(u, cells_of(domain), "m"),
        "potential": emrom.Field(3 * ufl.SpatialCoordinate(domain)[0] / SIZE[0], left, "V"),
    }
    problem = SimpleNamespace(mesh=domain, comm=domain.comm, fields=fields, entity_maps=())
    return SimpleNamespace(problem=problem, load=lambda: np.copyto(u.x.array, tip * shape))


def sliding(domain, of_solid=1e-6, of_air=3e-6):
    """A state in which a solid, the left half, and the air each move rigidly along y. It needs no solve."""
    u = fem.Function(fem.functionspace(domain, ("DG", 0, (domain.geometry.dim,))))
    solid = cells_of(domain, lambda x: x[0] < SIZE[0] / 2)
    fields = {
        "displacement": emrom.Field(u, cells_of(domain), "m"),
        "stress": emrom.Field(3 * ufl.SpatialCoordinate(domain)[0] / SIZE[0], solid, "Pa"),
    }
    problem = SimpleNamespace(mesh=domain, comm=domain.comm, fields=fields, entity_maps=())

    def moved(of_solid, of_air):
        def load():
            along_y = u.x.array[1 :: len(u)]
            along_y[:] = of_air
            along_y[u.function_space.dofmap.list[solid]] = of_solid

        return SimpleNamespace(problem=problem, load=load, moved=moved)

    return moved(of_solid, of_air)


def values_on(grid, cells, name):
    """The values of an array of a ParaView file, at the points of some cells."""
    return grid[name][grid.cell_connectivity.reshape(grid.n_cells, -1)[cells].ravel()]


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


def test_a_raster_reproduces_a_linear_function_on_slivers():
    strip = np.array([[[0, 0], [0.01, 0], [0, 1]], [[0.01, 0], [0, 1], [0.01, 1]]])
    corners = np.vstack([strip + np.array([0.01 * k, 0]) for k in range(50)])
    image = rasterise(corners, corners @ [2, 3], 80, 30)
    y, x = (np.mgrid[:30, :80] + 0.5) / [[[30]], [[80]]]
    assert image[:, :40] == approx((2 * x + 3 * y)[:, :40])
    assert np.isnan(image[:, 40:]).all()


@pytest.mark.parallel
@pytest.mark.parametrize("cell", CELLS[2:])
def test_the_skin_of_a_body_is_closed_and_faces_outward(cell):
    domain = block(cell)
    nodes, half = Nodes(domain), cells_of(domain, lambda x: x[0] < SIZE[0] / 2)
    a, b, c = (nodes.points[simplices(nodes.facet_patches(nodes.skin(half), half)).T] + SIZE) / SIZE
    assert COMM.allreduce(np.sum(a * np.cross(b, c)) / 6) == approx(0.5)


@pytest.mark.parallel
@pytest.mark.parametrize("cell", CELLS)
def test_paraview_reads_the_fields_from_the_pieces_of_all_ranks(cell, tmp_path):
    domain = block(cell)
    files = view.write_paraview(COMM.bcast(tmp_path) / "a & b.pvtu", bent(domain))
    assert len(files) == COMM.size + 1
    grid = pyvista.read(files[0])
    grid.points /= SIZE
    x, left = grid.points[:, 0], grid.points[:, 0] < 0.5001
    assert grid["displacement"] == approx(np.outer(x**2, [0, 1e-6, 0]), abs=1e-12)
    assert grid["potential"][left] == approx(3 * x[left], abs=1e-6)
    assert np.isnan(grid["potential"][~left]).all()
    assert 2 * grid["potential_defined"].sum() == grid.n_cells
    # With their nodes in the wrong order, the cells would not fill the block.
    assert np.abs(grid.tessellate().compute_cell_sizes()["Area" if cell in CELLS[:2] else "Volume"]).sum() == approx(1)


@pytest.mark.parallel
def test_a_thin_device_is_stretched_and_drawn_deformed_on_the_first_rank():
    picture = view.field(bent(block("triangle")), magnification=2)
    assert picture.bounds[1] == approx([200e-6, 4e-6, 0])
    assert picture.limits == approx((0, 1e-6))
    assert picture.distortion == "y stretched × 10, displacement × 2"
    assert (picture.figure() is None) == (COMM.rank > 0)


@pytest.mark.parallel
@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_paraview_has_each_side_of_a_jump_with_its_own_displacement(cell, shared_path):
    grid = pyvista.read(view.write_paraview(shared_path / "fields", sliding(block(cell)))[0])
    is_solid = grid["stress_defined"] == 1
    assert values_on(grid, is_solid, "displacement")[:, 1] == approx(1e-6)
    assert values_on(grid, ~is_solid, "displacement")[:, 1] == approx(3e-6)
    assert np.isfinite(values_on(grid, is_solid, "stress")).all()
    grid.points /= SIZE
    assert np.abs(grid.tessellate().compute_cell_sizes()["Area" if cell in CELLS[:2] else "Volume"]).sum() == approx(1)


def test_the_solid_and_the_air_share_their_points_unless_the_state_or_a_mode_jumps(tmp_path):
    state = sliding(block("triangle"), of_air=1e-6)
    modes = SimpleNamespace(frequency=[1.0], shape=lambda number: state.moved(1.0, 2.0))
    assert pyvista.read(view.write_paraview(tmp_path / "state", state)[0]).n_points == 13 * 5
    grid = pyvista.read(view.write_paraview(tmp_path / "mode", state, modes)[0])
    assert grid.n_points == 14 * 5
    assert values_on(grid, grid["stress_defined"] == 1, "mode_1")[:, 1] == approx(0.5)


@pytest.mark.parallel
def test_in_3d_the_surface_along_which_the_air_slides_is_drawn_as_the_solids():
    picture = view.field(sliding(block("hexahedron")))
    if COMM.rank == 0:
        air, solid = picture.layers
        assert air.values == approx(3e-6)
        assert solid.values == approx(1e-6)
        assert (air.points[:, 1].min(), solid.points[:, 1].max()) == approx((3e-6, SIZE[1] + 1e-6))
        # Each half has 3 × 2 × 2 cells, so 32 facets, and 4 of those lie between the two.
        assert (len(air.patches), len(solid.patches)) == (28, 32)


def test_an_animation_keeps_the_solid_still_while_the_air_slides_along_it(tmp_path):
    state = sliding(block("triangle"))
    orbit = SimpleNamespace(fields=lambda phase: state.moved(0.0, 1e-6 * np.sin(phase)), period_multiple=1)
    view.animate(orbit, tmp_path / "orbit.gif", "stress", frames=4)
    with Image.open(tmp_path / "orbit.gif") as gif:
        first, *others = (np.asarray(frame.convert("RGB"), dtype=int) for frame in ImageSequence.Iterator(gif))
    below_title = slice(70, None)
    assert len(others) == 3
    # Each frame has a palette of its own, so equal colours differ a little, though far less than black and white.
    assert np.abs(np.array(others) - first)[:, below_title].max() < 64


@pytest.mark.parallel
def test_the_finger_of_a_comb_is_drawn_rigid_in_air_that_slides(shared_path):
    case = emrom.load_case(COMB, ['conductor.stator.dc="105 V"'])
    bias = emrom.equilibrium(case.problem(case.device()))
    modes = emrom.eigenmodes(bias, count=1)
    travel = 0.88542e-9 * 105**2  # The force is ε₀ V² depth / (2 gap), on a spring of 0.05 N/m.

    grid = pyvista.read(view.write_paraview(shared_path / "fields", bias, modes)[0])
    is_finger = (grid["stress_defined"] == 1) & (grid.cell_centers().points[:, 0] > -6e-6)
    assert values_on(grid, is_finger, "displacement")[:, 0] == approx(travel, rel=2e-3)
    shape = values_on(grid, is_finger, "mode_1")[:, 0]
    assert shape == approx(shape.mean(), rel=1e-4)
    assert values_on(grid, grid["potential_defined"] == 1, "displacement")[:, 0].min() == approx(0, abs=1e-2 * travel)

    displacement, potential, mode = view.field(bias), view.field(bias, "potential"), view.mode(modes)
    if COMM.rank == 0:
        solid = displacement.layers[1]
        on_finger = solid.points[:, 0] > travel - 6e-6
        assert solid.values[on_finger] == approx(travel, rel=2e-3)
        assert potential.layers[1].points == approx(solid.points)
        assert mode.layers[1].values[on_finger] == approx(1, rel=1e-4)


def test_the_colour_at_a_point_is_that_of_its_value():
    figure = view.field(bent(block("quadrilateral")), "potential").figure()
    image = pixels(figure)
    column, row = figure.axes[0].transData.transform((25, 1)).astype(int)
    assert image[len(image) - row, column] == approx(colormaps["viridis"](0.25, bytes=True)[:3], abs=3)
    assert figure.axes[1].get_ylabel() == "V"


def test_names_of_regions_stay_text():
    domain, name = block("triangle"), r"_$\broken{$"
    figure = view.regions(domain, {name: cells_of(domain)}).figure()
    assert pixels(figure).std() > 0
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [name]


def test_a_picture_of_no_regions_is_refused():
    with pytest.raises(emrom.InputError, match="no region to draw"):
        view.regions(block("triangle"), {})


def test_an_unknown_field_is_refused_with_those_that_exist():
    with pytest.raises(emrom.InputError, match="displacement, potential"):
        view.field(bent(block("triangle")), "stress")


def test_an_orbit_becomes_a_gif_that_moves(tmp_path):
    domain = block("triangle")
    state = bent(domain)

    def fields(phase):
        def load():
            state.load()
            state.problem.fields["displacement"].expression.x.array[:] *= 1e-3 * np.sin(phase)

        return SimpleNamespace(problem=state.problem, load=load)

    view.animate(SimpleNamespace(fields=fields, period_multiple=1), tmp_path / "orbit.gif", frames=4)
    with Image.open(tmp_path / "orbit.gif") as gif:
        heights = []
        for frame in range(gif.n_frames):
            gif.seek(frame)
            colours = np.asarray(gif.convert("RGB"), dtype=int)[:, 900]
            heights.append(np.flatnonzero(np.ptp(colours, axis=1) > 40).mean())
    assert heights[1] + 5 < heights[0] < heights[3] - 5


def test_a_body_in_3d_is_rendered_inside_its_air():
    domain = block("hexahedron")
    inside = cells_of(domain, lambda x: (x[1] < SIZE[1] / 2) & (x[2] < SIZE[2] / 2))
    skin = Nodes(domain).skin(inside)
    picture = view.regions(
        domain, {"body": inside, "air": np.setdiff1d(cells_of(domain), inside)}, {"skin": skin}, ["air"]
    )
    red, _, blue = np.moveaxis(picture.figure().axes[0].images[0].get_array().astype(int), -1, 0)
    assert np.mean(red > blue + 80) > 0.05
    assert len(picture.plotter(off_screen=True).actors) > len(picture.layers)


def test_without_opengl_there_is_a_warning_and_no_crash(monkeypatch, tmp_path):
    monkeypatch.delenv("DISPLAY", raising=False)
    for library in ("libEGL.so", "libEGL.so.1", "libOSMesa.so", "libOSMesa.so.6", "libOSMesa.so.8"):
        (tmp_path / library).touch()  # An empty file is found first, and does not load.
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    with pytest.warns(emrom.ResultWarning, match="EGL or OSMesa"):
        assert view.field(bent(block("hexahedron"))).figure() is None
