import tomllib

import numpy as np
import pytest
from pytest import approx

from emrom_fenicsx import InputError
from emrom_fenicsx.app.case.units import in_si
from emrom_fenicsx.app.case.variations import parse_vary, variations


def values(*options, samples=None, seed=0):
    return [each.values for each in variations(parse_vary(options), None, samples, seed)]


def from_file(folder, data):
    (folder / "rows.csv").write_bytes(data)
    return variations({}, folder / "rows.csv", None, 0)


def test_lists_give_their_product_with_or_without_quotes():
    found = values('a.dc=["1 V", "2 V"]', "b = [3, 4.5, true, 1 um]")
    assert [tuple(each.values()) for each in found] == [(a, b) for a in ("1 V", "2 V") for b in (3, 4.5, True, "1 um")]


def test_a_value_may_be_a_list_or_a_table_and_a_name_may_have_dots():
    first, second = variations(parse_vary(['probe."a.b=c".point=[[1, 2], {x="\\n[mesh]"}]']), None, None, 0)
    assert first.values == {'probe."a.b=c".point': [1, 2]}
    assert tomllib.loads(*second.overrides()) == {"probe": {"a.b=c": {"point": {"x": "\n[mesh]"}}}}


def test_samples_have_the_moments_of_their_spreads_and_are_independent():
    found = values("a=normal(2 um, 50 nm)", "b=uniform(1, 3)", 'c=normal("-4 V", 10%)', samples=1000)
    a, b, c = (np.array(in_si([each[key] for each in found])[0]) for key in "abc")
    standardised = np.array([(a - 2e-6) / 50e-9, (b - 2) * np.sqrt(3), (c + 4) / 0.4])
    assert standardised.mean(axis=1) == approx(0, abs=0.1)
    assert np.cov(standardised) == approx(np.eye(3), abs=0.12)
    assert b.min() >= 1 and b.max() <= 3


def test_more_samples_and_more_keys_keep_the_earlier_draws_and_another_seed_does_not():
    few = [each["a"] for each in values("a=normal(0, 1)", samples=3)]
    assert [each["a"] for each in values("b=normal(0, 1)", "a=normal(0, 1)", samples=9)][:3] == few
    assert not set(few) & {each["a"] for each in values("a=normal(0, 1)", samples=3, seed=1)}


@pytest.mark.parametrize(
    ("options", "samples", "words"),
    [
        ([], None, "Nothing varies"),
        (["a"], None, "Give a key and its values"),
        (["a=3"], None, "neither a list of values nor a spread"),
        (["a=[]"], None, "neither a list"),
        (["a b=[1]"], None, "not a key"),
        (["a.b=[1]", "a . b=[2]"], None, "varied twice"),
        (["a=[1]"], 5, "Samples need a key with a spread"),
        (["a=normal(1, 2)"], None, "number of samples"),
        (["a=normal(1 um, 2 V)"], 5, "of one kind"),
        (["a=normal(1,5 um, 0,1 um)"], 5, "decimal points"),
        (["a=normal(1, 0)"], 5, "above zero"),
        (["a=uniform(2, 1)"], 5, "above the first"),
        (["a=uniform(1, 2)"], 10**12, "past the limit"),
        ([f"{key}=[1, 2, 3, 4, 5]" for key in "abcdefghijkl"], None, "past the limit"),
    ],
)
def test_bad_values_are_refused(options, samples, words):
    with pytest.raises(InputError, match=words):
        values(*options, samples=samples)


@pytest.mark.parametrize(
    "data",
    [
        "name,a.gap,b\nslow; ü,1.5 µm,0.25\nfast,2 µm,\n".encode(),
        'Name,a.gap (µm),b,,\r\n"slow; ü",1.5,0.25,,\r\n,,,,\r\nfast,2,,,\r\n,,,,\r\n'.encode("utf-8-sig"),
        'name;a.gap [µm];b\r\n"slow; ü";1,5;0,25\r\nfast;2\r\n'.encode("cp1252"),
        "name\ta.gap\tb\r\nslow; ü\t1,5 µm\t2,50E-01\r\nfast\t2 µm\t\r\n".encode("utf-16"),
        "sep=|\nname|case.a.gap (µm)|b\nslow; ü| 1.5 |.25\nfast|2|".encode(),
        'name,a.gap (µm),b\rslow; ü,"1,5","0,250"\rfast,2,\r'.encode(),
    ],
)
def test_rows_are_read_as_spreadsheets_save_them(tmp_path, data):
    assert [(each.name, each.values) for each in from_file(tmp_path, data)] == [
        ("slow; ü", {"a.gap": "1.5 µm", "b": 0.25}),
        ("fast", {"a.gap": "2 µm"}),
    ]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'a,b\n"1,000",2\n', r'Row 2: In "1,000".*thousands'),
        (b"a;b\n1.000;2,5\n", "thousands"),
        (b"a,b\n1,2\n1,5,2\n", 'Row 3 has "2" in a column without a heading'),
        (b"a,a\n1,2\n", "Two columns"),
        (b"a,b\n", "rows of values"),
        (b"PK\x03\x04....", "Save the sheet as CSV"),
        (b"etch bias\n1\n", "not a key"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=f"rows.csv: .*{words}"):
        from_file(tmp_path, data)
