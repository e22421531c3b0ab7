"""Meshes as other programs write them give the device that was drawn."""

import math
import pickle
import subprocess
import sys
from contextlib import contextmanager

import gmsh
import meshio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from sketches import assert_is_the_bridge, bridge, device_of, measure, write_case

from emrom_fenicsx import Device, InputError, Isotropic, Solid, load_case, read_mesh

GEO = """
DefineConstant[length = 40];
Point(1) = {0, 0, 0}; Point(2) = {length, 0, 0}; Point(3) = {0, 1, 0};
Point(4) = {length, 1, 0}; Point(5) = {0, 1.5, 0}; Point(6) = {length, 1.5, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Line(3) = {5, 6}; Line(4) = {1, 3}; Line(5) = {2, 4};
Line(6) = {3, 5}; Line(7) = {4, 6};
Curve Loop(1) = {1, 5, -2, -4}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -3, -6}; Plane Surface(2) = {2};
Transfinite Curve{1:3} = 5; Transfinite Curve{4:7} = 2; Transfinite Surface{1, 2};
"""
GROUPS = """
Physical Surface("beam") = {1}; Physical Surface("air") = {2}; Physical Surface("all") = {1, 2};
Physical Curve("anchors") = {-4, 5}; Physical Curve("top") = {2}; Physical Curve("electrode") = {3};
Physical Curve("level") = {1, 2, 3}; Physical Point("corner") = {1};
"""
# A quarter of a ring, with radii 1 and 2, and what makes it 1 high.
RING = """
Point(1) = {1, 0, 0};
edge() = Extrude{1, 0, 0}{Point{1}; Layers{2};};
face() = Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 2}{Curve{edge(1)}; Layers{6}; RECOMBINE};
"""
FLAT = 'Physical Surface("ring") = {face(1)}; Physical Curve("end") = {edge(1)};'
HIGH = """
body() = Extrude{0, 0, 1}{Surface{face(1)}; Layers{2}; RECOMBINE};
Physical Volume("ring") = {body(1)}; Physical Surface("end") = {body(2)};
"""


@contextmanager
def session():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield
    finally:
        gmsh.finalize()


def saved_by_gmsh(path, script=GEO + GROUPS, **options):
    path.with_suffix(".geo").write_text(script + "\n")
    with session():
        gmsh.open(str(path.with_suffix(".geo")))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    return path


def saved_by_meshio(path, mesh, **options):
    """In another process, since meshio loads an HDF5 library that clashes with that of DOLFINx."""
    script = "import pickle, sys; path, mesh, options = pickle.load(sys.stdin.buffer); mesh.write(path, **options)"
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps((path, mesh, options)), check=True)
    return path


def device_on(path, *overrides):
    return load_case(write_case(path.parent), [f"mesh.file='{path.name}'", *overrides]).device()


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    "options",
    [{}, {"ElementOrder": 2}, {"RecombineAll": 1}, {"RecombineAll": 1, "ElementOrder": 2, "SecondOrderIncomplete": 1}],
    ids=str,
)
def test_gmsh_formats_give_the_same_device(tmp_path, version, binary, options):
    assert_is_the_bridge(device_on(saved_by_gmsh(tmp_path / "a.msh", MshFileVersion=version, Binary=binary, **options)))


@pytest.mark.parametrize("options", [{"SaveAll": 1}, {"SaveParametric": 1}, {"FirstNodeTag": 1000}], ids=str)
def test_saving_options_change_nothing(tmp_path, options):
    untagged = "Point(9) = {0, 5, 0}; Line(9) = {5, 9}; Line(10) = {9, 6}; Curve Loop(3) = {9, 10, -3};"
    script = GEO + GROUPS + untagged + "Plane Surface(3) = {3};"
    assert_is_the_bridge(device_on(saved_by_gmsh(tmp_path / "a.msh", script, **options)))


def test_save_all_in_format_2_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"Mesh\.SaveAll"):
        read_mesh(saved_by_gmsh(tmp_path / "a.msh", MshFileVersion=2.2, SaveAll=1))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r\n"), ("utf-8", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_line_ends_and_marks_change_nothing(tmp_path, version, encoding, newline):
    path = saved_by_gmsh(tmp_path / "a.msh", MshFileVersion=version)
    path.write_text(path.read_text(), encoding=encoding, newline=newline)
    assert_is_the_bridge(device_on(path))


@pytest.mark.parametrize(("suffix", "tdim"), [(".msh", 2), (".msh", 3), (".inp", 2), (".inp", 3), (".xdmf", 3)])
@pytest.mark.parametrize(("recombine", "incomplete"), [(0, 0), (1, 0), (1, 1)])
def test_curved_cells_follow_the_circle(tmp_path, suffix, tdim, recombine, incomplete):
    """Straight cells would miss the ring's volume by 1%."""
    script = (RING + (FLAT if tdim == 2 else HIGH)).replace("RECOMBINE", "Recombine;" * recombine)
    path = tmp_path / ("a.inp" if suffix == ".inp" else "a.msh")
    saved_by_gmsh(path, script, ElementOrder=2, SecondOrderIncomplete=incomplete, MshFileVersion=2.2)
    if suffix == ".xdmf":
        path = saved_by_meshio(tmp_path / "a.xdmf", meshio.read(path, "gmsh"), data_format="XML")
    ring, end = ("ring", "end") if suffix != ".xdmf" else (1, 2)
    device = Device(read_mesh(path, 1e-6), {ring: Solid(Isotropic(1, 0), 1)}, supports={end: "clamped"})
    assert measure(device.mesh, tdim, device.solid_cells)[:3] == approx([3 * math.pi / 4, 7 / 3, 7 / 3], rel=1e-4)
    assert measure(device.mesh, tdim - 1, device.clamped)[:3] == approx([1, 1.5, 0])


def test_cubic_cells_are_read(tmp_path):
    mesh = read_mesh(saved_by_gmsh(tmp_path / "a.msh", (RING + FLAT).replace("RECOMBINE", ""), ElementOrder=3), 1e-6)
    assert measure(mesh.mesh, 2, mesh.entities(2, "ring", ""))[0] == approx(3 * math.pi / 4, rel=1e-5)


class TestScripts:
    def test_one_that_meshes_saves_and_exits_leaves_no_file(self, tmp_path):
        (tmp_path / "kept.msh").write_text("mine")
        ending = 'Mesh 2; RefineMesh;\nSave "kept.msh"; Save Sprintf("new%g.msh", 1); // Save "a";\nExit;'
        (tmp_path / "a.geo").write_text(GEO + GROUPS + ending)
        device = device_on(tmp_path / "a.geo")
        assert_is_the_bridge(device)
        assert len(device.solid_cells) == 4 * 8
        assert {path.name for path in tmp_path.iterdir()} == {"a.geo", "kept.msh", "bridge.msh", "bridge.toml"}
        assert (tmp_path / "kept.msh").read_text() == "mine"

    def test_includes_resolve_from_the_script_and_count_in_the_fingerprint(self, tmp_path):
        (tmp_path / "my parts").mkdir()
        (tmp_path / "my parts/groups.geo").write_text(f'Include "../shape.geo";{GROUPS}Save "a.msh";', "utf-8-sig")
        (tmp_path / "shape.geo").write_text(GEO)
        (tmp_path / "a.geo").write_text('Include "my parts/groups.geo";', newline="\r\n")
        case = load_case(write_case(tmp_path), ["mesh.file='a.geo'"])
        assert_is_the_bridge(case.device())
        assert not list(tmp_path.rglob("a.msh"))
        before = case.fingerprint()
        (tmp_path / "shape.geo").write_text(GEO.replace("40", "41"))
        assert case.fingerprint() != before

    @pytest.mark.parametrize("ending", ["\n", 'Mesh 3; Save "a.msh";'])
    def test_step_is_imported(self, tmp_path, ending):
        with session():
            gmsh.model.occ.addBox(0, 0, 0, 4, 2, 1)
            gmsh.model.occ.synchronize()
            gmsh.write(str(tmp_path / "box.step"))
        script = 'SetFactory("OpenCASCADE"); v() = ShapeFromFile("box.step"); Physical Volume("box") = v();'
        (tmp_path / "a.geo").write_text(script + ending)
        mesh = read_mesh(tmp_path / "a.geo", 1e-6)
        assert measure(mesh.mesh, 3, mesh.entities(3, "box", "")) == approx([8, 16, 8, 4])

    def test_parameters_set_constants(self, tmp_path):
        (tmp_path / "a.geo").write_text(GEO + GROUPS)
        assert read_mesh(tmp_path / "a.geo", parameters={"length": 7}).mesh.geometry.x.max() == 7

    @pytest.mark.parametrize(
        ("script", "parameters", "message"),
        [
            (GEO + GROUPS, {"lenght": 7}, 'no parameter "lenght". Did you mean "length"'),
            ("length = 3;" + GEO + GROUPS, {"length": 7}, "overwrites the parameter"),
            (GEO, {}, "no physical groups"),
            ('\n\nPoint(1) = {0, 0;\nSave "a.msh";', {}, r"'a\.geo', line 3"),
            ('Include "absent.geo";' + GEO + GROUPS, {}, "absent.geo"),
        ],
    )
    def test_faults_are_named(self, tmp_path, script, parameters, message):
        (tmp_path / "a.geo").write_text(script)
        with pytest.raises(InputError, match=message):
            read_mesh(tmp_path / "a.geo", parameters=parameters)

    def test_a_script_named_msh_or_lying_beside_one_is_not_run(self, tmp_path):
        script = f'Printf("ran") > "{tmp_path}/trace";\n'
        (tmp_path / "a.msh").write_text(script + GEO + GROUPS)
        with pytest.raises(InputError, match="not a Gmsh mesh"):
            read_mesh(tmp_path / "a.msh")
        (tmp_path / "bridge.msh.opt").write_text(script)
        assert_is_the_bridge(device_of(tmp_path))
        assert not (tmp_path / "trace").exists()


BY_NUMBER = {
    "solid": {"1": {"young": "160 GPa", "poisson": 0.2, "density": "2330 kg/m^3"}},
    "air": {"region": 2},
    "support": {"3": "clamped"},
    "conductor": {"beam": {"region": 1}, "electrode": {"boundary": 5, "faces": 4, "gap": "0.5 um"}},
}


class TestXdmf:
    @staticmethod
    def save(path, *dims):
        sketch = bridge()
        groups = {key: rows for key, rows in sketch.groups.items() if key[0] in dims}
        cells = [({1: "line", 2: "triangle"}[dim], rows) for (dim, *_), rows in groups.items()]
        tags = [np.full(len(rows), number) for (_, number, _), rows in groups.items()]
        saved_by_meshio(path, meshio.Mesh(sketch.points, cells, cell_data={"tags": tags}), data_format="XML")

    @staticmethod
    def saved_by_dolfinx(folder, encoding="HDF5"):
        from dolfinx.io import XDMFFile
        from dolfinx.io.gmsh import read_from_msh
        from mpi4py import MPI

        write_case(folder)
        data = read_from_msh(folder / "bridge.msh", MPI.COMM_SELF, gdim=2)
        with XDMFFile(MPI.COMM_SELF, folder / "a.xdmf", "w", XDMFFile.Encoding[encoding]) as file:
            file.write_mesh(data.mesh)
            file.write_meshtags(data.cell_tags, data.mesh.geometry)
            file.write_meshtags(data.facet_tags, data.mesh.geometry)

    @pytest.mark.parametrize("encoding", ["HDF5", "ASCII"])
    def test_from_dolfinx(self, tmp_path, encoding):
        self.saved_by_dolfinx(tmp_path, encoding)
        assert_is_the_bridge(device_of(tmp_path, None, "mesh.file='a.xdmf'", **BY_NUMBER))

    def test_from_meshio_in_one_file(self, tmp_path):
        self.save(tmp_path / "a.xdmf", 1, 2)
        assert_is_the_bridge(device_of(tmp_path, None, "mesh.file='a.xdmf'", **BY_NUMBER))

    def test_from_meshio_with_the_facets_apart(self, tmp_path):
        self.save(tmp_path / "a.xdmf", 2)
        self.save(tmp_path / "b.xdmf", 1)
        assert_is_the_bridge(device_of(tmp_path, None, "mesh={file='a.xdmf', facet_file='b.xdmf'}", **BY_NUMBER))

    def test_a_truncated_or_missing_h5_file_is_named(self, tmp_path):
        self.saved_by_dolfinx(tmp_path)
        (tmp_path / "a.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:3000])
        with pytest.raises(InputError, match="HDF5 file is damaged or truncated"):
            read_mesh(tmp_path / "a.xdmf")
        (tmp_path / "a.h5").unlink()
        with pytest.raises(InputError, match=r"a\.h5, which does not exist"):
            read_mesh(tmp_path / "a.xdmf")

    def test_two_attributes_that_could_be_the_tags_are_refused(self, tmp_path):
        mesh = meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])], cell_data={"part": [[1]], "rank": [[0]]})
        saved_by_meshio(tmp_path / "a.xdmf", mesh, data_format="XML")
        with pytest.raises(InputError, match='"part", "rank" could be the tags'):
            read_mesh(tmp_path / "a.xdmf")


INP = """*Heading
** Two quadrilaterals of beam under two of air
*Part, name=Bridge
*Include, input=nodes.inp
*Element, type=CPE4R
 1, 1, 2, 12, 11
 2, 2, 3,
 13, 12
*ELEMENT, TYPE=CPE4, ELSET=air
 7, 11, 12, 22, 21
 8, 12, 13, 23, 22
*Elset, elset=left
 1,
*Elset, elset=beam
 LEFT, 2
*End Part
*Assembly, name=Assembly
*Instance, name=Bridge-1, part=Bridge
*End Instance
*Nset, nset="anchors", instance=Bridge-1
 1, 11, 3, 13
*Nset, nset=electrode, generate
 21, 23, 1
*Surface, type=ELEMENT, name=top
 Bridge-1.beam, S3
*End Assembly
*Node Output
U
"""


class TestAbaqus:
    @pytest.fixture
    def path(self, tmp_path):
        rows = [f"{10 * j + i + 1}, {20.0 * i}, {y}" for j, y in enumerate([0, 1, 1.5]) for i in range(3)]
        (tmp_path / "nodes.inp").write_text("\n".join(["*Node", *rows]))
        return tmp_path / "a.inp"

    @pytest.mark.parametrize("options", [{}, {"ElementOrder": 2}, {"SaveGroupsOfNodes": 1, "RecombineAll": 1}], ids=str)
    def test_from_gmsh(self, tmp_path, options):
        assert_is_the_bridge(device_on(saved_by_gmsh(tmp_path / "a.inp", **options)))

    def test_node_sets_and_surfaces_are_boundaries(self, path):
        path.write_text(INP, newline="\r\n")
        assert_is_the_bridge(device_on(path))

    @pytest.mark.parametrize(
        ("old", "new", "message"),
        [
            ("*End Instance", "5, 0, 0\n*End Instance", "moves the mesh"),
            ("*End Part", "*End Part\n*Part, name=Other", "several parts"),
            ("CPE4R", "SPRINGA", "type SPRINGA"),
            ("LEFT", "lfet", 'the set "lfet"'),
            ("nodes.inp", "a.inp", "twice"),
            (" 13, 12\n", "", "damaged or truncated"),
        ],
    )
    def test_faults_are_named(self, path, old, new, message):
        path.write_text(INP.replace(old, new))
        with pytest.raises(InputError, match=message):
            read_mesh(path)


class TestDamage:
    @pytest.fixture(scope="class")
    @classmethod
    def samples(cls, tmp_path_factory):
        folder = tmp_path_factory.mktemp("samples")
        paths = [
            saved_by_gmsh(folder / f"{version}{binary}.msh", MshFileVersion=version, Binary=binary)
            for version in (2.2, 4.1)
            for binary in (0, 1)
        ]
        TestXdmf.save(folder / "a.xdmf", 1, 2)
        return [*paths, folder / "a.xdmf", saved_by_gmsh(folder / "a.inp")]

    def test_a_truncated_file_is_refused(self, samples, tmp_path):
        for sample in samples[:-1]:
            data, path = sample.read_bytes(), tmp_path / sample.name
            for size in range(20, len(data) - 2, 37):
                path.write_bytes(data[:size])
                with pytest.raises(InputError, match="truncated"):
                    read_mesh(path)

    @settings(max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
    @given(st.data())
    def test_a_changed_byte_gives_a_mesh_or_a_message(self, samples, tmp_path, data):
        sample = data.draw(st.sampled_from(samples))
        damaged = bytearray(sample.read_bytes())
        damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.sampled_from(b"0123-9 \n\xff\0"))
        (path := tmp_path / sample.name).write_bytes(damaged)
        try:
            assert read_mesh(path).mesh.topology.dim == 2
        except InputError as error:
            assert sample.name in str(error)

    @pytest.mark.parametrize(
        ("name", "size", "message"),
        [("a.msh", 0, "is empty"), ("a.stl", 9, "format is not known"), ("a.msh", 5 * 10**9, "limit of 4,000 MB")],
    )
    def test_an_unusable_file_is_refused_unread(self, tmp_path, name, size, message):
        with (tmp_path / name).open("wb") as file:
            file.truncate(size)
        with pytest.raises(InputError, match=message):
            read_mesh(tmp_path / name)
