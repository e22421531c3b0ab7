import numpy as np
import pytest
from pytest import approx

from emrom_fenicsx import InputError, Isotropic, Piezoelectric
from emrom_fenicsx.device.piezoelectrics import constants_of

EPS0 = 8.8541878188e-12
# The strain forms, as data sheets give them: s11, s12, s13, s33, s44 in 1e-12/Pa; d31, d33, d15 in pC/N; ε11, ε33.
SHEETS = {
    "PZT-5A": ((16.4, -5.74, -7.22, 18.8, 47.5), (-171, 374, 584), (1730, 1700)),
    "PZT-5H": ((16.5, -4.78, -8.45, 20.7, 43.5), (-274, 593, 741), (3130, 3400)),
}
# Alpha quartz after Bechmann (1958), which is trigonal.
QUARTZ = {
    "elastic": {
        f"c{k}": 1e9 * v
        for k, v in {11: 86.74, 12: 6.99, 13: 11.91, 33: 107.2, 44: 57.94, 14: -17.91, 24: 17.91, 56: -17.91}.items()
    },
    "coupling": {"e11": 0.171, "e12": -0.171, "e26": -0.171, "e14": -0.0406, "e25": 0.0406},
    "permittivity": (4.43, 4.43, 4.63),
}


def from_sheet(name, **changes):
    compliances, coupling, (across, along) = SHEETS[name]
    given = {
        "elastic": {f"s{k}": 1e-12 * v for k, v in zip((11, 12, 13, 33, 44), compliances, strict=True)},
        "coupling": {f"d{k}": 1e-12 * v for k, v in zip((31, 33, 15), coupling, strict=True)},
        "permittivity": (across, across, along),
        "poling": "z",
    }
    return Piezoelectric(**given | changes)


@pytest.mark.parametrize("name", SHEETS)
def test_strain_form_of_the_data_sheet_is_the_named_material(name):
    for own, named in zip(constants_of(from_sheet(name)), constants_of(Piezoelectric.named(name, "z")), strict=True):
        assert own == approx(named, rel=2e-3, abs=1e-9 * np.abs(named).max())


def test_free_strain_along_any_poling_is_d33_and_across_it_d31():
    polar, across = np.array([1, 2, -2]) / 3, np.array([2, 1, 2]) / 3
    stiffness, coupling, _ = constants_of(from_sheet("PZT-5H", poling=[1, 2, -2]))
    xx, yy, zz, yz, xz, xy = np.linalg.solve(stiffness, coupling.T @ polar) / [1, 1, 1, 2, 2, 2]
    strain = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    assert [polar @ strain @ polar, across @ strain @ across] == approx([593e-12, -274e-12], rel=1e-9, abs=0)


def test_plane_stress_has_the_constants_of_the_strain_form():
    stiffness, coupling, permittivity = constants_of(from_sheet("PZT-5H", poling="y")).in_plane(plane_stress=True)
    d = coupling @ np.linalg.inv(stiffness)
    assert d * 1e12 == approx(np.array([[0, 0, 741], [-274, 593, 0]]), abs=1e-6)
    assert permittivity + d @ coupling.T / EPS0 == approx(np.diag([3130, 3400]), abs=1e-6)


def test_at_cut_of_quartz_has_its_known_shear_stiffness_and_coupling():
    angle = np.radians(35.25)
    quartz = Piezoelectric(**QUARTZ, orientation={"x": (1, 0, 0), "y": (0, np.cos(angle), np.sin(angle))})
    stiffness, coupling, _ = constants_of(quartz)
    assert [stiffness[5, 5], coupling[1, 5]] == approx([29.01e9, -0.095], rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"poling": None}, "needs poling"),
        ({"poling": [0, 0, 0]}, "is not a direction"),
        ({"permittivity": 1400}, "not positive definite: the coupling is too strong"),
        ({"permittivity": 0.5}, "must be at least 1"),
        ({"permittivity": (9, 9)}, "one number, or three"),
        ({"elastic": {"c11": 1e9, "c12": 2e9, "c13": 0, "c33": 1e9, "c44": 1e9}}, "not positive definite, so"),
        ({"elastic": {"c11": 1e9, "c12": 0}}, "lack c13, c33, c44"),
        ({"coupling": {"e31": 1.0, "d33": 1e-12}}, "either as e33 and so on, or as d33"),
        ({"coupling": {"e41": 1.0}}, "have e41 = 1"),
        ({"elastic": Isotropic(1e11, 0.3), "coupling": {"e11": 1.0}}, "not the same all round"),
    ],
)
def test_faulty_constants_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        from_sheet("PZT-5H", **changes)
