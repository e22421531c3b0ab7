import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from sketches import TABLES, assert_is_the_bridge, bridge, write_case

from emrom_fenicsx import Cubic, InputError, Orthotropic, load_case, silicon

CASES = Path(__file__).parents[2] / "cases"

quickly = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def path(tmp_path):
    return write_case(tmp_path)


def test_the_beam_is_read_in_si():
    case = load_case(CASES / "beam.toml")
    solid, beam = case.solid["beam"].build(), case.conductor["beam"]
    assert (case.mesh.unit, case.mesh.depth, beam.dc, beam.ac) == (1e-6, 1e-4, 1.2, 0.2)
    assert (solid.material.young, solid.density, solid.prestress) == (154e9, 2330, {"xx": 6e6})
    assert (case.damping.alpha, case.response.frequencies, case.rom.masters) == (3000, (71e3, 75e3), (1,))


@pytest.mark.parametrize(("air", "formulation"), [(TABLES["air"], "energy"), (None, "mechanical")])
def test_the_default_formulation_follows_from_the_air(tmp_path, air, formulation):
    assert load_case(write_case(tmp_path, formulation=None, air=air)).formulation == formulation


def test_a_window_may_be_backwards_and_in_mixed_units(path):
    case = load_case(path, [f"response.frequencies=['{4000 * math.pi} rad/s', '1 kHz']"])
    assert case.response.frequencies == approx((1000, 2000))
    assert case.rom.order == "auto"


@pytest.mark.parametrize("override", ["rom={}", "rom.masters='auto'"])
def test_automatic_masters_are_the_default_and_still_a_tuple_of_mode_1(path, override):
    case = pickle.loads(pickle.dumps(load_case(path, [override])))
    assert str(case.rom.masters) == "auto"
    assert case.rom.masters == case.model_dump()["rom"]["masters"] == (1,)
    assert str(load_case(path, ["rom.masters=[1]"]).rom.masters) == "(1,)"


def test_a_master_and_the_modes_may_lie_far_up_the_spectrum(path):
    case = load_case(path, ["rom.masters=500", "modes.near='1.2 GHz'"])
    assert (case.rom.masters, case.modes.near, case.modes.count) == ((500,), 1.2e9, 3)


@pytest.mark.parametrize(
    ("table", "material"),
    [
        ({"material": "silicon", "wafer": 110, "direction": "100"}, silicon("110", "100")),
        (
            {"c11": "3 Pa", "c12": "2 Pa", "c44": "1 Pa", "orientation": {"x": [1, 1, 0], "y": [0, 0, 1]}},
            Cubic(3, 2, 1, {"x": (1, 1, 0), "y": (0, 0, 1)}),
        ),
        (
            {"young": ["3 Pa", "2 Pa", "1 Pa"], "poisson": [0.1, 0.2, 0.3], "shear": ["4 Pa", "5 Pa", "6 Pa"]},
            Orthotropic((3, 2, 1), (0.1, 0.2, 0.3), (4, 5, 6)),
        ),
    ],
)
def test_crystals_are_given_by_their_keys(tmp_path, table, material):
    case = load_case(write_case(tmp_path, solid={"beam": table | {"density": "1 g/cm3"}}))
    assert case.solid["beam"].build().material == material


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
def test_encodings_and_line_ends_change_nothing(path, encoding, newline):
    plain = load_case(path).fingerprint()
    path.write_text("# Brücke\n" + path.read_text().replace('um"', 'µm"'), encoding=encoding, newline=newline)
    assert load_case(path).fingerprint() == plain


def test_paths_are_relative_to_the_case_and_may_have_spaces(tmp_path, monkeypatch):
    (folder := tmp_path / "my devices" / "é 1").mkdir(parents=True)
    write_case(folder).rename(folder.parent / "a case.toml")
    monkeypatch.chdir(tmp_path)
    case = load_case("my devices/a case.toml", [r"mesh.file='é 1\bridge.msh'"])
    monkeypatch.chdir(folder)
    assert_is_the_bridge(case.device())


def test_a_case_loads_in_any_locale_without_the_finite_element_stack(path):
    path.write_text(path.read_text().replace('um"', 'µm"'), encoding="utf-8")
    script = (
        "import sys, emrom_fenicsx; print(emrom_fenicsx.load_case(sys.argv[1]).mesh.depth,"
        "*{'dolfinx', 'mpi4py', 'numba', 'gmsh', 'scipy.sparse'} & set(sys.modules))"
    )
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert subprocess.check_output([sys.executable, "-c", script, path], env=environment, text=True) == "1e-05\n"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "solid.beam.yuong='1 GPa'",
            'solid.beam: There is no key "yuong". Did you mean "young"\\?\nThe keys are: young,',
        ),
        ("dampign.quality=5", 'no key "dampign". Did you mean "damping"'),
        ("formulation='mfg'", 'no formulation "mfg". Did you mean "mgf"'),
        ("formulation='own.py'", "own.py does not exist"),
        ("support.anchors='clampd'", 'Did you mean "clamped"\\?\nIt must be one of: clamped, symmetry'),
        ("mesh.file='brige.msh'", 'does not exist. Did you mean "bridge.msh"'),
        ('mesh.file="a\\nb.msh"', "not the name of a file"),
        ("mesh.unit='V'", "mesh.unit: .* is not a length"),
        ("mesh.depth='-1 um'", "mesh.depth .* must be above 0"),
        ("conductor.beam.dc=1.2", "conductor.beam.dc: 1.2 has no unit"),
        ("conductor.beam.gap='1 um'", "conductor.beam: A conductor with a region moves"),
        ("conductor.other.dc='1 V'", "conductor.other: A conductor needs a region"),
        ("solid.beam.poisson=0.5", "solid.beam: Poisson's ratio is 0.5"),
        ("solid.beam.poisson=nan", "solid.beam.poisson is nan. It must be a finite number"),
        ("solid.beam.poisson='0,2'", "Use a decimal point"),
        ("solid.beam.material='silicon'", r"\(material, poisson, young\) do not make one material"),
        ("solid.beam.prestress.x='1 MPa'", "takes finite xx, yy"),
        ("solid.oxide={young='70 GPa', poisson=0.17}", "solid.oxide: It needs the key density"),
        ("air.permittivity=8.85e-12", "It is relative"),
        ("air.layer=2.5", "air.layer: 2.5 has no unit"),
        ("air.region=[]", "air.region: Give the name or number"),
        ("damping.alpha='3 kHz'", "damping.alpha: .* 2π"),
        ("damping.alpha='3000 1/s'", "both quality and alpha"),
        ("probe.tip.point=[1, 2]", r"\[probe.tip\] needs the key direction"),
        ("probe.mid.direction=[0, 0]", "not a direction"),
        ("probe.point=[1, 2]", r"probe.point is \[1, 2\]. It must be a table"),
        ("load.a={kind='traction', boundary='top'}", "needs a direction"),
        ("load.a={kind='pressure', boundary='top', dc='1 V'}", "load.a: .* is not a stress"),
        ("modes.count=true", "must be a whole number"),
        ("rom.masters=[0]", "rom.masters is 0. It must be at least 1.$"),
        ("rom.masters='8'", 'rom.masters: It is "8". Give "auto", or the numbers'),
        ("modes.near=1e7", "modes.near: .* has no unit"),
        ("rom.masters=[1, 1]", "same entry twice"),
        ("response.frequencies=['1 kHz']", "needs at least 2"),
        ("pull_in.conductor='baem'", r'\[pull_in\] names "baem", which is not a conductor. Did you mean "beam"'),
        ("format=2", "Upgrade"),
        ("rom.order=26", "limit of 25"),
        (f"rom.masters={list(range(1, 12))}", "The limit is 8"),
        ("modes.count=201", "limit of 200"),
        ("rom={masters=[1, 2, 3, 4, 5], order=15}", f"{math.comb(25, 10):,} monomials, which is past the limit"),
    ],
)
def test_a_fault_is_named_with_its_place(path, override, message):
    with pytest.raises(InputError, match=rf"^bridge\.toml: .*{message}"):
        load_case(path, [override])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# nothing", r"The table \[mesh\] is missing"),
        ("[solid.a]\npoisson = 0,2\n", r"line 2.*\n    poisson = 0,2\nUse a decimal point"),
        ("dc = 1.2 V\n", "Put names and quantities in quotes"),
        ("unit\u00a0= 'um'\n", "no-break space"),
        ("unit = “um”\n", "straight quotes"),
        ('file = "C:\\meshes\\a.msh"\n', "single quotes"),
        ('[mesh]\nfile = "a.m', "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 1_000_001, "past the limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_gets_a_remedy(path, text, message):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_case(path)


class TestOverrides:
    @quickly
    @given(st.lists(st.tuples(st.sampled_from(["dc", "ac"]), st.integers(-99, 99), st.booleans())))
    def test_the_last_one_wins_and_other_keys_stay(self, path, changes):
        forms = ['conductor.beam.{} = "{} V"', 'conductor = {{ beam = {{ {} = "{} V" }} }}']
        case = load_case(path, [forms[inline].format(key, value) for key, value, inline in changes])
        expected = {"region": "beam", "dc": 50, "ac": 0.5} | {key: value for key, value, _ in changes}
        assert case.conductor["beam"].model_dump(exclude_unset=True) == expected
        assert list(case.conductor) == ["beam", "electrode"]

    @settings(quickly, max_examples=300)
    @given(
        st.sampled_from(
            [
                "formulation",
                "mesh",
                "mesh.file",
                "mesh.unit",
                "mesh.parameters",
                "solid.beam",
                "solid.beam.poisson",
                "air.layer",
                "support",
                "solid.beam.orientation",
                "conductor.beam.region",
                "probe.mid.direction",
                "load.a",
                "rom.order",
                "rom.masters",
                "rom.style",
                "response.frequencies",
                "tuning",
                "solver.petsc_options",
                "format",
            ]
        ),
        st.recursive(
            st.integers() | st.floats() | st.booleans() | st.text(max_size=5) | st.dates(),
            lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xyz"), inner),
            max_leaves=4,
        ),
    )
    def test_any_value_gives_a_case_or_a_message(self, path, key, value):
        for part in reversed(key.split(".")):
            value = {part: value}
        try:
            assert load_case(path, [tomli_w.dumps(value)]).fingerprint()
        except InputError as error:
            assert str(error).startswith("bridge.toml: ")

    def test_one_that_is_not_toml_is_shown(self, path):
        with pytest.raises(InputError, match=r"--set: .*\n    formulation=mgf\nPut names and quantities in quotes"):
            load_case(path, ["formulation=mgf"])


class TestFingerprint:
    def test_the_case_as_run_is_the_same_case_in_another_folder(self, path, tmp_path):
        (tmp_path / "own.py").write_text("formulation = print")
        case = load_case(path, ["formulation='own.py'", "conductor.beam.dc='7 V'", "rom.order=5"])
        (tmp_path / "out").mkdir()
        (tmp_path / "out/case.toml").write_text(case.as_toml())
        again = load_case(tmp_path / "out/case.toml")
        assert (again.conductor["beam"].dc, again.fingerprint()) == (7, case.fingerprint())

    def test_it_follows_values_and_files_but_not_spelling(self, path, tmp_path):
        before = load_case(path).fingerprint()
        assert load_case(path, ["conductor.beam.ac='500 mV'"]).fingerprint() == before
        assert load_case(path, ["conductor.beam.ac='501 mV'"]).fingerprint() != before
        write_case(tmp_path, bridge(columns=9))
        assert load_case(path).fingerprint() != before


class TestProblem:
    @pytest.mark.parametrize(
        ("code", "message"),
        [("x = 1", "must define formulation"), ("def f(:", "does not run"), ("formulation = id", "not a Problem")],
    )
    def test_a_file_must_define_a_formulation(self, path, code, message):
        path.with_name("own.py").write_text(code)
        with pytest.raises(InputError, match=message):
            load_case(path, ["formulation='own.py'"]).problem()

    def test_a_file_is_given_the_device_and_the_solver_table_applies(self, path):
        path.with_name("own.py").write_text("from emrom_forms import ppf as formulation")
        problem = load_case(path, ["formulation='own.py'", "solver={method='direct', petsc_options.a=1}"]).problem()
        assert (problem.inputs["beam"].dc, problem.method, problem.petsc_options) == (50, "direct", {"a": 1})

    def test_a_conductor_that_touches_another_cannot_be_swept(self, tmp_path):
        edges = bridge()["electrode"]
        sketch = bridge().with_group(1, 7, "a", edges[:4]).with_group(1, 8, "b", edges[4:])
        conductors = {"beam": {"region": "beam"}, "a": {"boundary": "a"}, "b": {"boundary": "b"}}
        case = load_case(write_case(tmp_path, sketch, conductor=conductors, pull_in={"conductor": "a"}))
        with pytest.raises(InputError, match=r'bridge.toml: \[pull_in\] changes the voltage between "a" and "b"'):
            case.problem()
