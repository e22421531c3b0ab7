from types import SimpleNamespace

import numpy as np
import pytest
import pyvista
import ufl
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from mpi4py import MPI
from PIL import Image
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
