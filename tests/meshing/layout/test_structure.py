import gdstk
import pytest
from layouts import UM, at, box, cell, etched, gated_beam
from pytest import approx

from emrom_fenicsx import InputError, Layer, ResultWarning
from emrom_fenicsx.meshing.layout.stack import Choice

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.ResultWarning")


def silicon(**keys):
    return {"si": Layer(**{"mask": "1", "thickness": 10 * UM} | keys)}


def fates(structure):
    return [(each.role.name, each.conductor) for each in structure.islands]


def test_every_wall_recedes_by_the_bias_and_the_undercut_counts_from_there():
    drawing = cell(box(0, 0, 40, 30), box(40, 10, 100, 14), box(60, 11.5, 61, 12.5, 2))
    (layer,) = etched(drawing, silicon(mask="1 - 2", etch_bias=0.5 * UM, undercut=5 * UM)).wafer.layers
    assert layer.area.area == approx(39 * 29 + 60 * 3 - 2 * 2)
    assert layer.anchors.bounds == approx((5.5, 5.5, 39.5 - (5**2 - 1.5**2) ** 0.5, 24.5), abs=0.2)


def test_layers_stack_up_unless_they_have_a_bottom():
    layers = {"a": Layer(thickness=0.1 * UM), "b": Layer(thickness=0.2 * UM)} | silicon(bottom=0.3 * UM)
    structure = etched(gated_beam(), layers, model="3d")
    heights = [(each.bottom, each.top) for each in structure.wafer.layers]
    assert heights == [approx((0, 0.1)), approx((0.1, 0.3)), approx((0.3, 10.3))]
    assert heights[1][1] == heights[2][0]


def test_unnamed_islands_are_rigid_if_held_and_debris_if_not():
    drawing = gated_beam().add(box(55, 5, 95, 18, 2), box(0, 30, 5, 35))
    assert fates(etched(drawing)) == [("MOVING", None), ("MOVING", None), ("DEBRIS", None)]
    named = etched(drawing, conductors={"beam": at(5, 0)})
    assert fates(named) == [("MOVING", "beam"), ("RIGID", None), ("DEBRIS", None)]


def test_a_point_a_label_and_a_mask_pick_the_same_island():
    drawing = gated_beam().add(gdstk.Reference(cell(gdstk.Label("G", (0, 10)), name="TEXT"), (60, 20), rotation=3.14))
    drawing.add(box(40, 1, 70, 8, 9))
    for gate in (at(60, 10, rigid=True), Choice(label="G", rigid=True), Choice(mask="9", rigid=True)):
        structure = etched(drawing, conductors={"beam": at(5, 0), "gate": gate})
        assert fates(structure) == [("MOVING", "beam"), ("RIGID", "gate")]


POLY = {
    "substrate": Layer(thickness=UM),
    "nitride": Layer(thickness=UM),
    "ground": Layer(mask="3", thickness=UM),
    "post": Layer(mask="2", thickness=2 * UM),
    "si": Layer(mask="1", thickness=2 * UM),
}


def poly_beam(conductors):
    drawing = cell(box(0, 0, 100, 10), box(1, 1, 9, 9, 2), box(0, 0, 10, 10, 3), box(50, -5, 100, 15, 3))
    return etched(drawing, POLY, model="3d", insulating=frozenset({"nitride"}), conductors=conductors)


def test_layers_that_touch_hold_each_other_and_are_one_conductor():
    structure = poly_beam({"beam": at(5, 5, layer="ground"), "gate": at(70, 5, 2.5)})
    assert [each.conductor for each in structure.islands] == [None, None, "gate", "beam", "beam", "beam"]
    assert [each.layer.name for each in structure.moving] == ["si"]


def test_a_point_on_several_layers_needs_one_named():
    with pytest.raises(
        InputError, match=r'\[conductor.beam\]: Its point \(70, 5\) is on .* "ground", "si". Give it a layer'
    ):
        poly_beam({"beam": at(70, 5)})


@pytest.mark.parametrize(
    ("conductors", "message"),
    [
        (
            {"beam": at(20, 2)},
            r"\[conductor.beam\]: Its point \(20, 2\) is on no conducting island. The nearest is 1 away",
        ),
        ({"a": at(5, 0), "b": at(-10, 0)}, '"a" and "b" are on one island'),
        ({"beam": at(5, 0), "gate": at(60, 10)}, r"\[conductor.gate\] has an island .* nothing holds.*rigid = true"),
        ({"beam": at(5, 0, rigid=True)}, "Nothing"),
        ({"beam": Choice(label="BEAM")}, 'no text "BEAM"'),
        ({"beam": at(5, 0, layer="sii")}, 'Did you mean "si"'),
    ],
)
def test_wrong_conductors_are_refused_with_their_place(conductors, message):
    with pytest.raises(InputError, match=message):
        etched(gated_beam(), conductors=conductors)


def mass_on_springs(*widths):
    springs = [box(0, 10 * k, 50, 10 * k + width) for k, width in enumerate(widths)]
    return cell(box(-20, -5, 0, 25), box(-18, -3, -2, 23, 2), box(50, -5, 90, 25), *springs)


@pytest.mark.parametrize("widths", [(0.9,), (0.9, 3)])
@pytest.mark.parametrize("conductors", [{}, {"mass": at(70, 10)}])
def test_a_spring_that_the_etch_removes_is_refused(widths, conductors):
    with pytest.raises(InputError, match=r"bias removes (its|the) spring at \(25, 0.45\)"):
        etched(mass_on_springs(*widths), silicon(anchor="2", etch_bias=0.5 * UM), conductors=conductors)


def test_a_finger_that_the_etch_removes_is_warned_of():
    with pytest.warns(ResultWarning, match=r"removes 1 narrow parts .* \(100(.00.)?, 0.4\)"):
        etched(mass_on_springs(3).add(box(90, 0, 110, 0.8)), silicon(anchor="2", etch_bias=0.5 * UM))


def test_a_spring_that_just_misses_its_mass_is_named():
    drawing = cell(box(-20, -5, 0, 25), box(-18, -3, -2, 23, 2), box(0, 0, 49.95, 2), box(50, -5, 90, 25))
    with pytest.raises(InputError, match=r"misses its neighbour by 0\.05"):
        etched(drawing, conductors={"mass": at(70, 10)})
    with pytest.warns(ResultWarning, match="misses its neighbour.*left out"):
        etched(drawing)


def test_islands_that_meet_at_a_corner_are_refused():
    with pytest.raises(InputError, match=r"touch only at \(100, -1\)"):
        etched(gated_beam().add(box(100, -20, 120, -1), box(105, -15, 115, -5, 2)))


def test_a_window_holds_what_it_cuts():
    structure = etched(gated_beam(), silicon(), window=(10 * UM, -10 * UM, 200 * UM, 2 * UM))
    assert [each.polygon.bounds for each in structure.moving] == [(10, -1, 100, 1)]


def test_metal_without_a_material_on_a_moving_layer_is_warned_of():
    layers = silicon(anchor="2") | {"metal": Layer(mask="5", thickness=UM)}
    beam = cell(box(-30, -15, 0, 15), box(-27, -12, -3, 12, 2), box(0, -1, 100, 1), box(-20, -5, -10, 5, 5))
    etched(beam, layers, model="3d")
    with pytest.warns(ResultWarning, match='"metal" at .* is rigid, so it clamps'):
        etched(beam.add(box(20, -1, 60, 1, 5)), layers, model="3d")


def test_a_plane_of_symmetry_is_checked():
    with pytest.raises(InputError, match='"gate" of "si" does not mirror in y = 0'):
        etched(gated_beam(), symmetry={"y": 0.0}, conductors={"beam": at(5, 0), "gate": at(60, 10, rigid=True)})


def test_a_plan_takes_one_moving_layer():
    layers = silicon(anchor="2") | {"cap": Layer(mask="1", thickness=UM)}
    with pytest.raises(InputError, match='"si", "cap" all move'):
        etched(mass_on_springs(2), layers, elastic=frozenset(layers))
