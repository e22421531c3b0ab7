"""What a device hands to a formulation, and what it refuses to."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from sketches import GAP, LENGTH, TABLES, assert_is_the_bridge, bridge, device_of, measure

from emrom_fenicsx import InputError, ResultWarning
from emrom_fenicsx.device.device import touching_conductors

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

SILICON = TABLES["solid"]["beam"]
CONDUCTORS = TABLES["conductor"]
BEAM = bridge()["beam"]
ELECTRODE = bridge()["electrode"]

# The bridge with more groups: the halves of its beam, the halves of its electrode, and its whole left side.
HALVES = bridge().with_group(2, 7, "left", BEAM[:8]).with_group(2, 8, "right", BEAM[8:])
SPLIT_ELECTRODE = bridge().with_group(1, 7, "a", ELECTRODE[:4]).with_group(1, 8, "b", ELECTRODE[4:])
SIDE = bridge().with_group(1, 7, "side", [[0, 9], [9, 18]])


def unjoined(sketch, name, nodes):
    """Return the sketch with the named region on its own copies of these nodes."""
    cells = sketch[name]
    on_copies = np.where(np.isin(cells, nodes), cells + len(sketch.points), cells)
    sketch = sketch.with_group(*sketch.key_of(name), on_copies)
    return replace(sketch, points=np.vstack([sketch.points] * 2))


def everything(device):
    """Return what a formulation with meshed air asks of a device, which runs all of those checks."""
    return device.clamped, device.symmetry, device.layer_cells, device.probes, device.loads


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "support.anchor='clamped'",
            r'\[support\] names "anchor", which bridge.msh does not have. Did you mean "anchors"',
        ),
        ("air.region='vacuum'", "Its regions are: air, beam."),
        ("air.region='top'", "is a boundary, not a region"),
        ("air.region=['air', 'beam']", r"16 cells are in both \[solid.beam\] and \[air\]"),
        ("support.electrode='clamped'", "no part of that boundary is on the solid"),
        ("conductor.beam.region='air'", "not all of that region is a solid"),
        ("probe.mid.point=[20, 1.25]", r"at \(20, 1.25\), which is outside the solid.* between \(0, 0\) and \(40, 1\)"),
        ("probe.mid.point=[20, 0, 5]", r"\[probe.mid\] point: It leaves the plane of the mesh, which is z = 0"),
        ("probe.mid.direction='z'", r"\[probe.mid\] direction: It leaves the plane"),
        ("load.p={kind='pressure', boundary='electrode'}", "on the surface of the solid"),
        ("load.beam={kind='pressure', boundary='top'}", 'both named "beam"'),
    ],
)
def test_a_wrong_tag_or_place_is_named(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        everything(device_of(tmp_path, None, override))


def test_tables_that_are_not_asked_for_are_ignored(tmp_path):
    device = device_of(tmp_path, None, "air.region='absent'", "conductor.electrode.boundary='absent'")
    assert [(plate.fixed, plate.moving, plate.gap) for plate in device.plates()] == [("electrode", "beam", 0.5e-6)]
    assert_is_the_bridge(device_of(tmp_path, None, "conductor.electrode.faces=['top']"))
    assert everything(device_of(tmp_path, None, "conductor.electrode.faces='absent'"))


def test_a_cell_cannot_have_two_materials(tmp_path):
    with pytest.raises(InputError, match=r"8 cells are in both \[solid.beam\] and \[solid.left\]"):
        everything(device_of(tmp_path, HALVES, solid={"beam": SILICON, "left": SILICON}))


@pytest.mark.parametrize("point", [[0, 0], [20, 1], [22.5, 0], [22.5, 0.5], [20, 0.3]])
def test_a_probe_may_be_on_a_node_or_an_edge(tmp_path, point):
    assert device_of(tmp_path, None, f"probe.mid.point={point}").probes["mid"].point * 1e6 == approx(point)


class TestSupports:
    def test_a_solid_needs_one(self, tmp_path):
        with pytest.raises(InputError, match='No support holds the solid "beam"'):
            everything(device_of(tmp_path, support=None))

    @pytest.mark.parametrize("removed", [[8, 9], [8]], ids=["apart", "hinged"])
    def test_each_piece_needs_one(self, tmp_path, removed):
        sketch = SIDE.with_group(2, 1, "beam", np.delete(BEAM, removed, axis=0))
        with pytest.raises(InputError, match=r'No support holds the solid "beam" between \(25, 0\) and \(40, 1\)'):
            everything(device_of(tmp_path, sketch, support={"side": "clamped"}))

    def test_one_solid_may_hold_another(self, tmp_path):
        sketch = HALVES.with_group(1, 7, "side", [[0, 9], [9, 18]])
        device = device_of(tmp_path, sketch, solid={"left": SILICON, "right": SILICON}, support={"side": "clamped"})
        assert measure(device.mesh, 1, device.clamped) == approx([1, 0, 0.5])

    def test_planes_of_symmetry_hold_it_only_along_their_normals(self, tmp_path):
        with pytest.raises(InputError, match="No support holds"):
            everything(device_of(tmp_path, SIDE, support={"side": "symmetry"}))
        device = device_of(tmp_path, SIDE, support={"side": "symmetry", "bottom": "symmetry"})
        planes = {axis: measure(device.mesh, 1, facets)[0] for axis, facets in everything(device)[1].items()}
        assert planes == approx({0: 1.5, 1: LENGTH})

    def test_an_oblique_plane_of_symmetry_has_its_normal_and_no_axis(self, tmp_path):
        device = device_of(tmp_path, SIDE.mapped([[1, 0.01, 0], [0, 1, 0], [0, 0, 1]]), "support.side='symmetry'")
        (plane,) = device.symmetry_planes
        assert plane.normal * np.sign(plane.normal[0]) == approx(np.array([1, -0.01]) / np.hypot(1, 0.01))
        with pytest.raises(InputError, match="takes only planes of symmetry that are normal to x, y or z"):
            everything(device)

    @pytest.mark.parametrize(("slope", "is_mirror"), [(1.0, True), (0.5, False)])
    def test_a_crystal_must_be_symmetric_about_an_oblique_plane(self, tmp_path, slope, is_mirror):
        """In a (100) wafer the mirror planes lie 45° apart."""
        solid = {"beam": {"material": "silicon"}}
        supports = {"side": "symmetry"}
        device = device_of(tmp_path, SIDE.mapped([[1, slope, 0], [0, 1, 0], [0, 0, 1]]), solid=solid, support=supports)
        with nullcontext() if is_mirror else pytest.warns(ResultWarning, match="stiffness of .solid.beam. is not symm"):
            assert len(device.symmetry_planes) == 1


class TestAir:
    @pytest.mark.parametrize(
        ("nodes", "message"),
        [
            (range(9, 18), 'The air "air" shares no nodes with the solid "beam"'),
            ([13], r'meets the solid "beam" at \(20, 1\), but shares no nodes with it there'),
        ],
    )
    def test_it_must_share_nodes_with_the_solid(self, tmp_path, nodes, message):
        with pytest.raises(InputError, match=message):
            everything(device_of(tmp_path, unjoined(bridge(), "air", nodes)))

    def test_it_needs_a_conductor(self, tmp_path):
        with pytest.raises(InputError, match=r'The air "air" .* has no conductor'):
            everything(device_of(tmp_path, conductor=None))

    def test_it_cannot_border_a_dielectric(self, tmp_path):
        with pytest.raises(InputError, match='The solid "right" borders the air "air" but is not the region of'):
            everything(
                device_of(tmp_path, HALVES, "conductor.beam.region='left'", solid={"left": SILICON, "right": SILICON})
            )

    def test_an_electrode_must_border_it(self, tmp_path):
        with pytest.raises(InputError, match=r"\[conductor.electrode\] shares no nodes with the air"):
            everything(device_of(tmp_path, None, "conductor.electrode.boundary='bottom'"))

    @pytest.mark.parametrize(
        ("layer", "rows"), [("'1 nm'", 1), ("'0.2 um'", 2), ("'0.25 um'", 3), ("'1 mm'", 5), ("'near'", 2), (7, 2)]
    )
    def test_its_layer_is_a_thickness_or_a_region(self, tmp_path, layer, rows):
        sketch = bridge(air_rows=5)
        device = device_of(tmp_path, sketch.with_group(2, 7, "near", sketch["air"][:32]), f"air.layer={layer}")
        thickness = GAP * rows / 5
        size, _, moment = measure(device.mesh, 2, device.layer_cells)
        assert (size, moment / size) == approx((LENGTH * thickness, 1 + thickness / 2))

    def test_a_layer_region_is_air_too(self, tmp_path):
        sketch = bridge(air_rows=2)
        sketch = sketch.with_group(2, 7, "near", sketch["air"][:16]).with_group(2, 2, "air", sketch["air"][16:])
        assert_is_the_bridge(device_of(tmp_path, sketch, "air.layer='near'"))


class TestConductors:
    @staticmethod
    def split(folder, **second):
        """Return the bridge with its electrode in two touching halves. `second` changes keys of the second half."""
        first = {"boundary": "a", "dc": "1 V", "ac": "1 V"}
        conductors = {"beam": CONDUCTORS["beam"], "a": first, "b": first | {"boundary": "b"} | second}
        return device_of(folder, SPLIT_ELECTRODE, conductor=conductors)

    @pytest.mark.parametrize("second", [{"dc": "1.001 V"}, {"ac": "0 V"}, {"phase": "90 deg"}], ids=str)
    def test_they_cannot_touch_at_different_voltages(self, tmp_path, second):
        with pytest.raises(InputError, match=r'"a" and "b" touch at \(20, 1.5\)'):
            everything(self.split(tmp_path, **second))

    def test_they_may_touch_at_the_same_voltage(self, tmp_path):
        device = self.split(tmp_path, dc="1000 mV", ac="-1 V", phase="180 deg")
        assert measure(device.mesh, 1, device.conductor_facets("b"))[:2] == approx([20, 20 * 30])
        assert touching_conductors(device, device.conductors) == [("a", "b")]

    def test_plates_are_divided_among_the_moving_conductors(self, tmp_path):
        conductors = {"l": {"region": "left"}, "r": {"region": "right"}, "e": CONDUCTORS["electrode"]}
        device = device_of(tmp_path, HALVES, conductor=conductors)
        moments = {plate.moving: measure(device.mesh, 1, plate.facets)[1] for plate in device.plates()}
        assert moments == approx({"l": 20 * 10, "r": 20 * 30})

    @pytest.mark.parametrize(
        ("conductors", "message"),
        [
            ({"beam": CONDUCTORS["beam"]}, "needs a fixed conductor"),
            ({"e": CONDUCTORS["electrode"]}, "faces on a solid that is in no conductor"),
            (CONDUCTORS | {"electrode": {"boundary": "electrode"}}, "needs faces and gap"),
        ],
    )
    def test_plates_need_both_sides(self, tmp_path, conductors, message):
        with pytest.raises(InputError, match=message):
            device_of(tmp_path, conductor=conductors).plates()


def test_loads_come_in_si_with_unit_directions(tmp_path):
    loads = {
        "wind": {"kind": "pressure", "boundary": ["bottom", "electrode"], "dc": "2 kPa"},
        "drag": {"kind": "traction", "boundary": "top", "direction": [3, 4], "ac": "1 bar", "phase": "90 deg"},
        "shake": {"kind": "acceleration", "direction": "-y", "dc": "2 g", "ac": "3 m/s²"},
    }
    device = device_of(tmp_path, load=loads)
    wind, drag, shake = device.loads.values()
    assert [wind.dc, drag.ac, drag.phase, shake.dc, shake.ac] == approx([2e3, 1e5, math.pi / 2, 19.6133, 3])
    assert [*drag.direction, *shake.direction] == approx([0.6, 0.8, 0, -1])
    assert measure(device.mesh, 1, device.load_facets("wind")) == approx([LENGTH, LENGTH**2 / 2, 0])


@pytest.mark.parametrize(
    ("unit", "ask", "message"),
    [
        ("m", everything, "The solid is 40 m across"),
        ("nm", everything, "5e-10 m apart, which is absurd at 50.5 V"),
        ("nm", lambda device: device.plates(), "absurd for a solid 4e-08 m across"),
    ],
)
def test_an_absurd_unit_gets_a_warning(tmp_path, unit, ask, message):
    with pytest.warns(ResultWarning, match=f"{message}.* unit of the mesh"):
        ask(device_of(tmp_path, None, f"mesh.unit='{unit}'"))


def test_solids_that_meet_without_sharing_nodes_get_a_warning(tmp_path):
    device = device_of(
        tmp_path, unjoined(HALVES, "right", [4, 13]), conductor=None, solid={"left": SILICON, "right": SILICON}
    )
    with pytest.warns(ResultWarning, match=r"The solid is cut at \(20, "):
        assert measure(device.mesh, 1, device.clamped)[0] == approx(2)


def test_refining_raises_the_degree_of_a_copy(tmp_path):
    device = device_of(tmp_path)
    assert (device.refined().degree, device.degree) == (3, 2)
