import math

import gdstk
import numpy as np
import pytest
import shapely
from layouts import UM, at, box, cell, etched, gated_beam
from mpi4py import MPI
from pytest import approx
from sketches import measure

from emrom_fenicsx import InputError, Layer
from emrom_fenicsx.meshing.cleaning import clean
from emrom_fenicsx.meshing.layout.mesher.meshing import mesh_of
from emrom_fenicsx.meshing.reading import divided

GATED = {"beam": at(5, 0), "gate": at(60, 10, rigid=True)}


def sizes_of(structure):
    """Return the size of each group of a structure's mesh, which must be sound."""
    tags = divided(clean(mesh_of(structure).contents, UM, None), MPI.COMM_SELF, "it")
    return {str(label): measure(tags.mesh, label.dim, members)[0] for label, members in tags.groups.items()}


def cell_counts(structure):
    return {str(block.label): len(block.nodes) for block in mesh_of(structure).contents.elements}


def test_a_plan_has_the_free_solid_and_the_air_and_is_clamped_around_its_anchors():
    structure = etched(gated_beam(), conductors=GATED)
    sizes = sizes_of(structure)
    assert sizes["si"] == sizes["conductor beam"] == approx(900 - 24**2 + 200)
    assert sizes["air"] == approx(structure.domain.area - 1100 - 850)
    assert (sizes["anchors"], sizes["conductor gate"]) == approx((96, 134))


def test_in_3d_the_lower_face_is_clamped_and_coarsening_keeps_every_shape():
    structure = etched(gated_beam(), conductors=GATED, model="3d")
    sizes = sizes_of(structure)
    assert (sizes["si"], sizes["anchors"], sizes["si top"], sizes["si bottom"]) == approx((11_000, 576, 1100, 524))
    assert sizes["conductor gate"] == approx(2 * 850 + 1340)
    assert sizes["air"] == approx(structure.domain.area * (10 + 2 * 130) - 10 * (1100 + 850))


def test_there_is_no_air_in_holes_nor_without_a_second_conductor():
    layers = {"si": Layer(mask="1 - 3", thickness=10 * UM, anchor="2")}
    drawing = gated_beam().add(box(10, -0.5, 90, 0.5, 3))
    structure = etched(drawing, layers, conductors=GATED)
    assert sizes_of(structure)["air"] == approx(structure.domain.area - 1100 - 850)
    assert "air" not in sizes_of(etched(drawing.add(box(55, 5, 95, 15, 2)), layers))


def test_a_finger_costs_hardly_more_for_being_long():
    def comb(length):
        moving = [box(0, 10 * k, length, 10 * k + 3) for k in range(10)]
        fixed = [box(10, 10 * k + 5, length + 10, 10 * k + 8) for k in range(10)]
        backs = [box(-10, 0, 0, 98), box(length + 10, 0, length + 20, 98)]
        drawing = cell(
            *moving, *fixed, *backs, box(-6, -200, -4, 0), box(-20, -230, 10, -200), box(-18, -228, 8, -202, 2)
        )
        return etched(drawing, conductors={"a": at(-5, 5), "b": at(length + 15, 5, rigid=True)})

    assert cell_counts(comb(300))["air"] < 1.6 * cell_counts(comb(40))["air"]


def ring(sides):
    def circle(radius, layer=1):
        return gdstk.regular_polygon((0, 0), 2 * radius * math.sin(math.pi / sides), sides, layer=layer)

    layers = {"si": Layer(mask="1 - 3 + 4", thickness=10 * UM, anchor="2")}
    return etched(cell(circle(100), circle(92, 3), box(0, -2, 96, 2, 4), circle(20, 4), circle(15, 2)), layers)


def test_the_sides_of_a_circle_do_not_decide_the_cells_and_its_area_is_kept():
    few, many = ring(128), ring(4000)
    assert cell_counts(many)["si"] < 1.3 * cell_counts(few)["si"] < 2000
    for each in (few, many):
        (layer,) = each.wafer.layers
        assert sizes_of(each)["si"] == approx(layer.area.area - layer.anchors.area, rel=1e-6)


def test_one_circle_drawn_with_other_sides_on_two_layers_is_one_wall():
    def drum(sides):
        outer = gdstk.regular_polygon((0, 0), 120 * math.sin(math.pi / sides), sides, layer=2)
        drawing = cell(gdstk.ellipse((0, 0), 60, layer=1), outer, gdstk.ellipse((0, 0), 50, layer=3))
        return etched(drawing, {"si": Layer(mask="1", thickness=UM, anchor="2 - 3")}, conductors={"a": at(0, 0)})

    assert sum(cell_counts(drum(100)).values()) < 5000


def test_a_thin_film_is_one_cell_thick():
    layers = {"si": Layer(mask="1", thickness=10 * UM, anchor="2"), "film": Layer(mask="1", thickness=0.05 * UM)}
    drawing = cell(box(-30, -15, 100, 15), box(-30, -15, 0, 15, 2))
    contents = mesh_of(etched(drawing, layers, model="3d", elastic=frozenset(layers))).contents
    (film,) = (each for each in contents.elements if str(each.label) == "film")
    assert np.unique(contents.points[contents.rows(film.nodes), 2]) == approx([10, 10.05])


@pytest.mark.parametrize("seed", range(12))
def test_shapes_thrown_together_at_random_give_a_sound_mesh_of_their_area(seed):
    random = np.random.default_rng(seed)

    def shapes(count, layer):
        for _ in range(count):
            place, size = random.uniform(-40, 40, 2), random.uniform(2, 25)
            round_one = gdstk.ellipse(place, size / 2, tolerance=10 ** random.uniform(-3, -1), layer=layer)
            bar = box(*place, *np.add(place, [3 * size, random.uniform(0.5, 6)]), layer).rotate(
                random.uniform(0, 7), place
            )
            yield round_one if random.random() < 0.4 else bar

    drawing = cell(box(-30, -30, 30, 30), box(-8, -8, 8, 8, 2), *shapes(8, 1), *shapes(5, 3), box(150, 0, 170, 9))
    layers = {"si": Layer(mask="1 - 3 + 2", thickness=5 * UM, anchor="2")}
    model = "plan" if seed % 4 else "3d"
    structure = etched(drawing, layers, model=model, conductors={"a": at(0, 0), "b": at(160, 5, rigid=True)})
    area = shapely.area([each.polygon for each in structure.moving]).sum()
    assert sizes_of(structure)["si"] == approx(area - 256 if model == "plan" else 5 * area, rel=1e-6)


def test_a_layout_that_the_memory_cannot_hold_is_refused_before_it_is_meshed():
    with pytest.raises(InputError, match=r"\d+ corners, and solving it would take over .* GB .* window"):
        mesh_of(etched(gated_beam(), conductors=GATED, model="3d"), memory=1e6)


def test_a_moving_layer_that_covers_everything_must_be_held_at_its_edge():
    drawing = cell(box(0, 0, 50, 5), box(60, 0, 70, 10, 2))
    with pytest.raises(InputError, match="covers everything, and is free"):
        mesh_of(etched(drawing, {"si": Layer(mask="-1", thickness=UM, anchor="2")}))
    trenches = cell(box(0, 0, 50, 5), box(0, 7, 50, 12), box(45, 0, 50, 12))
    sizes = sizes_of(etched(trenches, {"si": Layer(mask="-1", thickness=UM, undercut=3 * UM)}))
    assert sizes["si"] == approx(45 * 2 + 2 * 3 * (50 + 12) + math.pi * 9, rel=0.02)
