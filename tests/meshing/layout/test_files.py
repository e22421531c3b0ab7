import math

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
from layouts import box, cell, gated_beam, save
from pytest import approx

from emrom_fenicsx import InputError, ResultWarning
from emrom_fenicsx.meshing.layout.files.drawing import Drawing, read_hierarchy
from emrom_fenicsx.meshing.layout.files.healing import healed
from emrom_fenicsx.meshing.layout.files.masks import area_of, is_unbounded, parse_mask


def drawn(source, layer="1/0", name=None, **keys):
    hierarchy = read_hierarchy(source, None)
    return Drawing(hierarchy, hierarchy.chosen_cell(name), [layer], **keys).area(layer)


def nested():
    """Return cells within cells, with every kind of reference and of repetition."""
    repeated = box(0, 8, 1, 9)
    repeated.repetition = gdstk.Repetition(x_offsets=[2, 5])
    path = gdstk.FlexPath([(0, 11), (6, 11), (6, 14)], 1, layer=1, simple_path=True, ends="extended")
    part = cell(gdstk.Polygon([(0, 0), (5, 0), (5, 1), (1, 1), (1, 3), (0, 3)], 1), repeated, path, name="PART")
    row = cell(gdstk.Reference(part, (1, 2), rotation=0.3, columns=3, rows=2, spacing=(20, 30)), name="ROW")
    return cell(
        gdstk.Reference(row, (300, 0), rotation=2.0, magnification=1.5, x_reflection=True),
        gdstk.Reference(row, (0, 0), x_reflection=True),
    )


@pytest.mark.parametrize("name", ["a.gds", "a.oas", "a.GDS2", "a.dxf", None])
def test_a_hierarchy_covers_what_gdstk_flattens_it_to(tmp_path, name):
    top = nested()
    expected = shapely.union_all([shapely.Polygon(each.points) for each in top.get_polygons()])
    area = drawn(save(top, tmp_path / name) if name else top, "1" if name == "a.dxf" else "1/0")
    assert (area ^ expected).area < 1e-3 * expected.length


@pytest.mark.parametrize(("unit", "precision"), [(1e-3, 1e-9), (1e-9, 1e-10), (1e-6, 1e-7)])
def test_any_database_unit_gives_the_same_metres(tmp_path, unit, precision):
    path = save(cell(box(0, 0, 30e-6 / unit, 2e-6 / unit)), tmp_path / "a.gds", unit=unit, precision=precision)
    assert drawn(path).area * read_hierarchy(path, None).unit ** 2 == approx(60e-12)


def test_a_unit_that_overrules_the_files_is_warned_of(tmp_path):
    with pytest.warns(ResultWarning, match="scales the device by 1000"):
        assert read_hierarchy(save(gated_beam(), tmp_path / "a.gds"), 1e-3).unit == 1e-3


def test_keyholes_become_holes_and_repeated_polygons_count_once():
    frame = gdstk.boolean(box(0, 0, 10, 10), [box(2, 2, 4, 4), box(6, 5, 8, 9)], "not", layer=1)
    area, places = healed(drawn(cell(*frame, *frame, box(9, 0, 12, 1))), 1.5e-3)
    assert (area.area, len(area.geoms), len(area.geoms[0].interiors), len(places)) == (approx(90), 1, 2, 0)


def test_a_seam_and_a_sliver_of_one_grid_step_are_healed_and_a_true_gap_is_not():
    shapes = [box(0, 0, 10, 5), box(10.001, 1, 20, 4), box(3, 5, 3.001, 9), box(20.02, 0, 30, 5)]
    area, places = healed(drawn(cell(*shapes)), 1.5e-3)
    assert sorted(each.bounds for each in area.geoms) == [approx((0, 0, 20, 5)), approx((20.02, 0, 30, 5))]
    assert np.abs(places[:, 0] - 10).min() < 0.01


def test_a_window_leaves_out_the_copies_beyond_it():
    chip = cell(
        gdstk.Reference(cell(gdstk.ellipse((0, 0), 1, layer=1), name="DOT"), columns=900, rows=900, spacing=(5, 5))
    )
    assert len(drawn(chip, window=(-2, -2, 7, 2)).geoms) == 2


AREAS = {"1/0": shapely.box(0, 0, 4, 1), "1/5": shapely.box(4, 0, 6, 1), "2/0": shapely.box(3, 0, 5, 1)}
AREAS |= {"A-WALL (new)": shapely.box(0, 0, 1, 1), "A": shapely.box(0, 0, 2, 1)}


class TestMasks:
    @pytest.mark.parametrize(
        ("text", "area"),
        [
            ("1", 6),
            ("1/0", 4),
            ("1 / 5", 2),
            ("1-2", 4),
            ("1/0 - 2 + 1/5", 5),
            ("1/0 - (2 + 1/5)", 3),
            ("1/0 + 1/5 & 2", 5),
            ("-2", 8),
            ("a - a-wall (NEW)", 1),
        ],
    )
    def test_an_expression_covers_its_area(self, text, area):
        mask = parse_mask(text, list(AREAS))
        assert area_of(mask, AREAS.get, shapely.box(0, 0, 10, 1)).area == approx(area)
        assert is_unbounded(mask) == text.startswith("-")

    @pytest.mark.parametrize("text", ["", "1 +", "(1", "1)", "& 2", "1 (2)", "(" * 500 + "1" + ")" * 500])
    def test_a_malformed_one_is_refused(self, text):
        with pytest.raises(InputError, match="mask"):
            parse_mask(text, list(AREAS))

    def test_an_unknown_layer_is_refused_with_the_known_ones(self):
        with pytest.raises(InputError, match=r'no layer "7".\nIts layers are: 1/0, 1/5, 2/0'):
            parse_mask("1 - 7", list(AREAS))


SI = {"layer": "Si"}


class TestDxf:
    @pytest.fixture(params=["R12", "R2018", "binary"])
    def area(self, request, tmp_path):
        """Gives the area on the layer "Si" of what a function draws."""

        def area(draw, **keys):
            document = ezdxf.new("R12" if request.param == "R12" else "R2018", units=0)
            draw(document, document.modelspace())
            document.saveas(tmp_path / "a.dxf", fmt="bin" if request.param == "binary" else "asc")
            return drawn(tmp_path / "a.dxf", "Si", **keys)

        return area

    @pytest.mark.parametrize("bulge", [1, -1])
    def test_bulges_are_arcs(self, area, bulge):
        points = [(0, 0, bulge), (4, 0, 0), (4, 9, bulge), (0, 9, 0)]
        found = area(lambda _, space: space.add_polyline2d(points, "xyb", close=True, dxfattribs=SI))
        assert found.area == approx(36 + bulge * 4 * math.pi, abs=0.01)

    def test_loose_lines_and_arcs_close_an_outline_and_a_circle_in_it_is_a_hole(self, area):
        def draw(_, space):
            space.add_line((0, -5), (20, -5), SI)
            space.add_line((0, 5), (20.004, 5), {"layer": "SI"})
            space.add_line((0, 5), (0, -5), SI)
            space.add_arc((20, 0), 5, -90, 90, dxfattribs=SI)
            space.add_circle((10, 0), 3, SI)
            space.add_circle((10, 0), 3, SI)
            space.add_circle((10, 0), 1, SI)

        assert area(draw).area == approx(200 + math.pi * (12.5 - 9 + 1), abs=0.03)
        assert area(draw, nested_holes=False).area == approx(200 + math.pi * 12.5, abs=0.03)

    def test_an_outline_that_stays_open_is_warned_of(self, area):
        def draw(_, space):
            space.add_circle((10, 0), 3, SI)
            space.add_polyline2d([(0, 0), (5, 0), (5, 5), (0.5, 0.2)], dxfattribs=SI)

        with pytest.warns(ResultWarning, match=r"close no outline.*\(0, 0\)"):
            area(draw)

    def test_blocks_are_turned_mirrored_scaled_and_repeated_on_the_layer_of_their_reference(self, area):
        def draw(document, space):
            block = document.blocks.new("FINGER", base_point=(1, 0))
            block.add_polyline2d([(1, 0), (4, 0), (4, 1), (1, 1)], close=True)
            space.add_blockref("FINGER", (10, 0), SI | {"rotation": 90, "xscale": -2}).grid((1, 3), (0, 10))
            space.add_blockref("FINGER", (50, 0), SI | {"extrusion": (0, 0, -1)})
            space.add_blockref("FINGER", (0, 0), {"layer": "other"})

        expected = [(-53, 0, -50, 1), (9, -6, 10, 0), (9, 4, 10, 10), (9, 14, 10, 20)]
        assert sorted(each.bounds for each in area(draw).geoms) == [approx(each) for each in expected]

    def test_a_polyline_with_a_width_is_a_path(self, area):
        keys = SI | {"default_start_width": 2, "default_end_width": 2}
        square = [(0, 0), (10, 0), (10, 10), (0, 10)]
        assert area(lambda _, space: space.add_polyline2d(square, dxfattribs=keys)).area == approx(60)
        assert area(lambda _, space: space.add_polyline2d(square, close=True, dxfattribs=keys)).area == approx(80)

    def test_ellipses_splines_hatches_texts_and_the_unit(self, tmp_path):
        document = ezdxf.new(units=4)
        space = document.modelspace()
        space.add_ellipse((0, 0), (0.2, 0), 0.5, dxfattribs=SI)
        space.add_open_spline([(1, 0), (1.5, 1), (2, 0)], degree=2, dxfattribs=SI)
        space.add_line((1, 0), (2, 0), SI)
        space.add_hatch(dxfattribs=SI).paths.add_polyline_path([(3, 0), (4, 0), (4, 1)])
        space.add_mtext("GATE", {"insert": (3.9, 0.1)})
        document.saveas(tmp_path / "a.dxf")
        hierarchy = read_hierarchy(tmp_path / "a.dxf", None)
        drawing = Drawing(hierarchy, "Model", ["Si"], ["GATE"])
        assert (hierarchy.unit, drawing.labels["GATE"].tolist()) == (1e-3, [[3.9, 0.1]])
        assert drawing.area("Si").area == approx(0.02 * math.pi + 1 / 3 + 1 / 2, rel=1e-4)


class TestBadFiles:
    @pytest.mark.parametrize("suffix", [".gds", ".oas", ".dxf"])
    @pytest.mark.parametrize("share", [0.3, 0.97])
    def test_a_truncated_file(self, tmp_path, suffix, share):
        path = save(nested(), tmp_path / f"a{suffix}")
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        with pytest.raises(InputError, match=rf"a\{suffix}: It is damaged or truncated.*again"):
            read_hierarchy(path, None)

    def test_a_file_of_another_kind(self, tmp_path):
        (tmp_path / "a.gds").write_text("hello")
        with pytest.raises(InputError, match="not GDSII, OASIS or DXF"):
            read_hierarchy(tmp_path / "a.gds", None)

    def test_an_unknown_cell_and_several_top_cells(self):
        library = gdstk.Library().add(cell(box(0, 0, 1, 1), name="LEFT"), cell(box(0, 0, 1, 1), name="RIGHT"))
        with pytest.raises(InputError, match="2 top cells: LEFT, RIGHT"):
            drawn(library)
        with pytest.raises(InputError, match=r'no cell "right". Did you mean "RIGHT"'):
            drawn(library, name="right")

    @pytest.mark.parametrize("name", [None, "A"])
    def test_references_in_a_circle(self, tmp_path, name):
        first, second = cell(gdstk.Reference("B"), box(0, 0, 1, 1), name="A"), cell(gdstk.Reference("A"), name="B")
        gdstk.Library().add(first, second).write_gds(tmp_path / "a.gds")
        with pytest.raises(InputError, match=r"in a circle: (A → B → A|B → A → B)"):
            drawn(tmp_path / "a.gds", name=name)

    def test_a_reference_to_a_missing_cell(self, tmp_path):
        gdstk.Library().add(cell(gdstk.Reference("GONE"), box(0, 0, 1, 1))).write_gds(tmp_path / "a.gds")
        with pytest.raises(InputError, match='"TOP" refers to "GONE"'):
            drawn(tmp_path / "a.gds")

    @pytest.mark.parametrize("suffix", [".gds", ".oas"])
    def test_arrays_of_arrays_are_refused_before_they_are_flattened(self, tmp_path, suffix):
        top = cell(box(0, 0, 1, 1), name="C0")
        for level in range(1, 4):
            top = cell(gdstk.Reference(top, columns=30_000, rows=30_000, spacing=(0.01, 0.01)), name=f"C{level}")
        with pytest.raises(InputError, match="900,000,000 vertices, which is past the limit of 5,000,000"):
            drawn(save(top, tmp_path / f"a{suffix}"))
