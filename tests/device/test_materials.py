"""Materials have their known stiffnesses, in any orientation and in 2D."""

import numpy as np
import pytest
from pytest import approx
from sketches import bridge, device_of

from emrom_fenicsx import Cubic, InputError, Isotropic, Orthotropic, silicon

TURNED = {"x": (1, 2, 2), "z": (2, 1, -2)}


def moduli(stiffness):
    """Return Young's moduli along the axes, then the shear moduli, in GPa."""
    return 1e-9 / np.diag(np.linalg.inv(stiffness))


@pytest.mark.parametrize(
    ("wafer", "direction", "young"),
    [
        ("100", "100", [130, 130, 130]),
        ("100", "110", [169, 169, 130]),
        ("(001)", "<110>", [169, 169, 130]),
        ("110", "100", [130, 169, 169]),
        ("110", "111", [188, 169, 169]),
        ("111", "1-10", [169, 169, 188]),
    ],
)
def test_silicon_has_its_known_moduli(wafer, direction, young):
    assert moduli(silicon(wafer, direction).stiffness())[:3] == approx(young, abs=0.5)


def test_the_wafer_may_be_normal_to_any_axis():
    assert moduli(silicon(normal="y").stiffness())[:3] == approx([169, 130, 169], abs=0.5)
    assert moduli(silicon(normal="x").stiffness())[:3] == approx([130, 169, 169], abs=0.5)


def test_orthotropic_constants_of_a_100_wafer_give_silicon():
    published = Orthotropic([169e9, 169e9, 130e9], [0.064, 0.36, 0.36], [50.9e9, 79.6e9, 79.6e9])
    assert published.stiffness() == approx(silicon().stiffness(), abs=0.8e9)


def test_an_isotropic_crystal_has_no_preferred_direction():
    assert Cubic(3e9, 1e9, 1e9, TURNED).stiffness() == approx(Isotropic(2.5e9, 0.25).stiffness(), abs=1e-3)


def test_a_fibre_at_30_degrees_follows_the_laminate_formulas():
    e1, e2, nu, g = 100.0, 10.0, 0.3, 5.0
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
    # The fibre is turned from x toward y, so x lies at -30° in the material's axes.
    material = Orthotropic([e1, e2, e2], [nu, nu, 0.4], [g, g, 3], {"x": (c, -s, 0), "z": (0, 0, 1)})
    compliance = np.linalg.inv(material.stiffness())
    mixed = 1 / g - 2 * nu / e1
    assert compliance[0, 0] == approx(c**4 / e1 + mixed * (s * c) ** 2 + s**4 / e2)
    assert compliance[0, 5] == approx((2 / e1 - mixed) * s * c**3 - (2 / e2 - mixed) * s**3 * c)


@pytest.mark.parametrize(("plane_stress", "young"), [("true", 160), ("false", 160 / (1 - 0.2**2))])
def test_a_2d_device_is_in_plane_strain_unless_stated(tmp_path, plane_stress, young):
    device = device_of(tmp_path, None, f"mesh.plane_stress={plane_stress}")
    assert moduli(device.stiffness("beam")) == approx([young, young, 160 / 2.4])


def test_a_section_in_the_xz_plane_sees_the_wafer_edge_on(tmp_path):
    sketch = bridge().mapped(np.eye(3)[[0, 2, 1]])
    solid = {"beam": {"material": "silicon"}}
    device = device_of(tmp_path, sketch, "mesh.plane_stress=true", solid=solid)
    assert moduli(device.stiffness("beam")) == approx([169, 130, 79.6], abs=0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Isotropic(1e9, 0.5), "below 0.5"),
        (lambda: Isotropic(np.nan, 0.2), "positive"),
        (lambda: Cubic(1e9, 2e9, 1e9), "stable only if"),
        (lambda: Cubic(3e9, 1e9, 1e9, {"x": (1, 1, 0), "z": (1, 0, 0)}), "not perpendicular"),
        (lambda: Cubic(3e9, 1e9, 1e9, {"x": (1, 1, 0)}), "two axes"),
        (lambda: Orthotropic([1, 9, 1], [0.4, 0.1, 0.1], [1, 1, 1]), "unstable"),
        (lambda: silicon("100", "111"), 'No direction of the family "111"'),
        (lambda: silicon("10"), "Miller"),
    ],
)
def test_an_impossible_material_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
