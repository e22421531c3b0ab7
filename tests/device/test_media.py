"""Insulators, piezoelectrics and floating conductors in case files, on the layers of `column.geo`."""

import tomllib

import numpy as np
import pytest
import tomli_w
from commands import CASES, emrom, summary
from devices import EPS0
from pytest import approx
from sketches import bridge, device_of

from emrom_fenicsx import InputError, ResultWarning, equilibrium, load_case

ELASTIC = {"young": "100 GPa", "poisson": 0.2, "density": "3000 kg/m^3"}
ALN = {
    "elastic": {"c11": "410 GPa", "c12": "149 GPa", "c13": "99 GPa", "c33": "389 GPa", "c44": "125 GPa"},
    "coupling": {"e31": "-0.58 C/m^2", "e33": "1.55 C/m²", "e15": "-0.48 C/m^2"},
    "permittivity": 9,
    "poling": "y",
    "density": "3300 kg/m^3",
}


def changed(folder, name, **tables):
    """Save a case with some tables replaced, or removed by None, and return its path."""
    case = tomllib.loads((CASES / f"{name}.toml").read_text()) | tables
    case["mesh"]["file"] = str(CASES / "column.geo")
    (folder / "case.toml").write_text(tomli_w.dumps({key: each for key, each in case.items() if each is not None}))
    return folder / "case.toml"


PLATE, ELECTRODE = {"region": "plate"}, {"boundary": "bottom"}
FAULTS = [
    ("column", {"conductor": {"electrode": ELECTRODE}}, 'solid "plate" borders the air "air" but .* give it a permit'),
    (
        "column",
        {"conductor": {"plate": PLATE | {"charge": "1 fC"}, "electrode": ELECTRODE | {"charge": "0 C"}}},
        'air "air" and the insulator "base" between .* no conductor at a given voltage',
    ),
    ("column", {"conductor": {"plate": PLATE | {"charge": "1 fC", "dc": "1 V"}}}, "floats, so it takes no dc or ac"),
    ("column", {"conductor": {"plate": PLATE | {"charge": "1 V"}}}, "is not a charge"),
    (
        "column",
        {"conductor": {"plate": PLATE | {"charge": "0 C"}, "electrode": ELECTRODE}, "pull_in": {"conductor": "plate"}},
        r'\[pull_in\] names "plate", which floats',
    ),
    (
        "column",
        {"conductor": {"plate": PLATE, "film": {"boundary": "under plate", "charge": "0 C"}, "electrode": ELECTRODE}},
        "touch at .* so one cannot float",
    ),
    ("column", {"dielectric": {"air": {"permittivity": 2}}}, r"in both \[dielectric.air\] and \[air\]"),
    ("column", {"dielectric": {"plate": {"permittivity": 2}}}, r"in both \[solid.plate\] and \[dielectric.plate\]"),
    ("column", {"dielectric": {"bass": {"permittivity": 2}}}, 'Did you mean "base"'),
    ("column", {"dielectric": {"base": {"permittivity": 0.1}}}, "dielectric.base: .* at least 1"),
    (
        "column",
        {"solid": {"plate": ELASTIC | {"permittivity": 3}, "spring": ELASTIC}},
        r'"plate" is an insulator, and also in the region of \[conductor.plate\]',
    ),
    (
        "column",
        {"conductor": {"plate": PLATE, "e": ELECTRODE | {"coating": {"thickness": "1 um", "permittivity": 2}}}},
        "goes with faces and gap",
    ),
    (
        "column",
        {
            "formulation": "ppf",
            "dielectric": None,
            "conductor": {
                "plate": PLATE | {"charge": "0 C"},
                "e": {"faces": "under plate", "gap": "1 um", "charge": "0 C"},
            },
        },
        "both float, and face no conductor at a given voltage",
    ),
    ("piezo_layer", {"conductor": None}, 'piezoelectric "base" between .* has no electrodes'),
    ("piezo_layer", {"solid": {"base": {"material": "AlN"}}}, "solid.base: A piezoelectric needs poling"),
    ("piezo_layer", {"solid": {"base": {"material": "AlN", "poling": "z"}}}, "poling does not suit the mesh"),
    ("piezo_layer", {"solid": {"base": {"material": "PZT5A", "poling": "y"}}}, 'Did you mean "PZT-5A"'),
    ("piezo_layer", {"solid": {"base": ELASTIC | {"poling": "y"}}}, "only a piezoelectric takes"),
    ("piezo_layer", {"solid": {"base": ALN | {"material": "AlN"}}}, "constants of its own too"),
    ("piezo_layer", {"solid": {"base": ALN | {"coupling": {"d33": "1 C/m^2"}}}}, "d33: .* of the strain form"),
    ("piezo_layer", {"solid": {"base": ALN | {"coupling": {"d33": "500 pm/V"}}}}, "not positive definite"),
    ("piezo_layer", {"formulation": "mgf"}, 'Use formulation = "energy"'),
]


@pytest.mark.parametrize(("name", "tables", "message"), FAULTS, ids=[each[2][:30] for each in FAULTS])
def test_bad_input_names_its_cause(tmp_path, name, tables, message):
    with pytest.raises(InputError, match=message):
        load_case(changed(tmp_path, name, **tables)).problem()


def test_dielectric_with_nodes_of_its_own_is_refused(tmp_path):
    """Without the check, each side would have one conductor and no field."""
    sketch = bridge(air_rows=2)
    upper = sketch["air"][16:]
    copies = np.arange(len(sketch.points)) + len(sketch.points)
    sketch = type(sketch)(np.vstack([sketch.points] * 2), sketch.groups)
    sketch = sketch.with_group(2, 2, "air", sketch["air"][:16]).with_group(2, 7, "nitride", copies[upper])
    sketch = sketch.with_group(1, 5, "electrode", copies[sketch["electrode"]])
    with pytest.raises(InputError, match=r'\[dielectric.nitride\] meets the air "air" at .* shares no nodes'):
        device_of(tmp_path, sketch, dielectric={"nitride": {"permittivity": 7}}).field_cells()


def test_solid_that_stops_the_field_of_an_insulator_is_warned_of(tmp_path):
    solids = {"base": ALN, "air": ELASTIC}
    case = changed(tmp_path, "piezo_layer", solid=solids, conductor={"lower": ELECTRODE})
    with pytest.warns(ResultWarning, match='The solid "air" borders an insulator, but is neither'):
        load_case(case).problem()


def test_plane_of_symmetry_across_the_poling_is_warned_of(tmp_path):
    with pytest.warns(ResultWarning, match=r"The poling of \[solid.base\] is not symmetric"):
        load_case(changed(tmp_path, "piezo_layer", solid={"base": ALN | {"poling": "x"}})).problem()


@pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")
def test_electrode_on_a_plane_of_symmetry_may_lie_across_the_poling(tmp_path):
    case = load_case(changed(tmp_path, "piezo_layer"), ['support.bottom="symmetry"', 'conductor.lower.dc="0.1 V"'])
    assert equilibrium(case.problem()).probes["p"] == approx(0.1 * 1.55 / 389e9, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("solid", "travel"),
    [
        (ALN, 1.55 / 389e9),
        ({"material": "PZT-5A", "poling": [0, -1]}, -15.784 / 110.87e9),
        (ELASTIC | {"poisson": 0.0, "coupling": {"d33": "5 pC/N"}, "permittivity": [9, 9, 10], "poling": "y"}, 5e-12),
    ],
    ids=["stress form", "named", "isotropic"],
)
def test_each_way_to_give_a_piezoelectric_gives_its_travel(tmp_path, solid, travel):
    case = load_case(changed(tmp_path, "piezo_layer", solid={"base": solid}), ['conductor.lower.dc="0.1 V"'])
    assert case.formulation == "energy"
    assert equilibrium(case.problem()).probes["p"] == approx(0.1 * travel, rel=1e-4, abs=0)


def test_run_reports_the_charge_and_the_voltage_of_a_floating_plate(tmp_path):
    assert emrom("run", CASES / "column.toml", "--out", tmp_path, "--set", 'conductor.plate.charge="400 fC"') == 0
    found, area = summary(tmp_path), 500e-12
    travel = 400e-15**2 / (2 * EPS0 * area) / (1e6 * area / 10e-6)
    volts = 400e-15 * (1.08e-6 - travel) / (EPS0 * area)
    assert found["static"]["probes"] == approx({"p": travel, "voltage of plate": volts}, rel=1e-4, abs=0)
    assert found["static"]["charge"] == approx({"plate": 400e-15, "electrode": -400e-15}, rel=1e-9, abs=0)
    assert found["static"]["units"]["voltage of plate"] == "V"
    assert found["warnings"] == []


def test_run_reports_both_frequencies_of_a_piezoelectric(tmp_path):
    assert emrom("run", CASES / "piezo_layer.toml", "--out", tmp_path, "--set", "rom.order=3") == 0
    circuit = summary(tmp_path)["equivalent_circuit"]["upper"]
    assert [circuit["series_frequency"], circuit["parallel_frequency"]] == approx([4.55484e9, 4.69587e9], rel=1e-5)
    assert circuit["k_squared"] == approx(1 - (4.55484 / 4.69587) ** 2, rel=1e-3)
    assert summary(tmp_path)["warnings"] == []
