"""The model file: what is saved comes back exactly, and a damaged or hostile file is refused."""

import io
import json
import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plate import Plate

from emrom_fenicsx.dpim import Monomials
from emrom_fenicsx.errors import InputError
from emrom_fenicsx.rom import Output, Signal, load
from emrom_fenicsx.rom.io.storage.archive import save
from emrom_fenicsx.rom.io.storage.header import Header

quick = settings(derandomize=True, deadline=None, database=None, max_examples=100)
finite = st.floats(allow_nan=False, allow_infinity=False)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | finite | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def model():
    plate = Plate()
    return plate.reduce(order=3, parameters=[plate.parameter("plate", 2)], judged=False)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "a model.rom.npz"


def contents(model):
    """Return everything in a model but its provenance, as plain values that compare exactly."""

    def plain(value):
        if isinstance(value, dict):
            return [(key, plain(each)) for key, each in value.items()]
        if isinstance(value, tuple):
            return [plain(each) for each in value]
        if isinstance(value, Output):
            return value.coefficients.tolist(), value.unit
        if isinstance(value, Monomials):
            return value.exponents.tolist()
        return np.array(value).tolist()

    return {each.name: plain(getattr(model, each.name)) for each in fields(model) if each.name != "provenance"}


def rewrite(model, path, header=None, **changes):
    """Save the model, change its header's keys and its arrays as any user of NumPy could, and return the path.

    Each change is a function of the stored array. One that returns None removes the array.
    """
    save(model, path)
    with np.load(path) as archive:
        arrays = dict(archive)
    text = json.dumps(json.loads(arrays["header"].tobytes()) | (header or {}))
    arrays["header"] = np.frombuffer(text.encode(), np.uint8)
    arrays |= {name: change(arrays[name]) for name, change in changes.items()}
    np.savez(path, **{name: each for name, each in arrays.items() if each is not None})
    return path


@settings(quick, max_examples=40)
@given(
    names=st.lists(st.text(), unique=True, max_size=3),
    numbers=st.tuples(finite, finite, finite),
    provenance=st.dictionaries(st.text(), json_values, max_size=3),
    electrical=st.booleans(),
)
def test_a_model_comes_back_exactly(model, path, names, numbers, provenance, electrical):
    probes = {name: Output(model.probes["u1"].coefficients * (k + 1), name) for k, name in enumerate(names)}
    inputs = {name: Signal(*numbers, name) for name in names} | model.inputs
    original = replace(model, probes=probes, inputs=inputs, provenance=provenance)
    if not electrical:
        original = replace(original, charges={}, capacitance=None)
    save(original, path)
    loaded = load(path)
    assert contents(loaded) == contents(original)
    assert loaded.provenance == provenance


@quick
@given(at=st.floats(0, 1, exclude_max=True), inserted=st.binary(max_size=4), removed=st.integers(0, 4) | st.just(10**6))
def test_a_damaged_file_is_refused_or_unchanged(model, path, at, inserted, removed):
    save(model, path)
    data = path.read_bytes()
    cut = int(at * len(data))
    path.write_bytes(data[:cut] + inserted + data[cut + removed :])
    try:
        loaded = load(path)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert contents(loaded) == contents(model)


@quick
@given(key=st.sampled_from([*Header.model_fields, "format", "version"]), value=json_values)
def test_any_header_is_refused_or_gives_a_model_that_can_be_saved(model, path, key, value):
    try:
        loaded = load(rewrite(model, path, {key: value}))
    except InputError as error:
        assert path.name in str(error)
    else:
        save(loaded, path)


def test_monomials_may_be_stored_in_any_order(model, path):
    shuffled = np.random.default_rng(0).permutation(len(model.monomials))
    rows = dict.fromkeys(["exponents", "dynamics"], lambda array: array[shuffled])
    columns = dict.fromkeys(["probes", "charges", "mode_coordinates"], lambda array: array[:, shuffled])
    assert contents(load(rewrite(model, path, **rows, **columns))) == contents(model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": {"version": 3}, "dynamics": lambda _: None}, "newer emrom-fenicsx.*Upgrade"),
        ({"header": {"format": "other"}}, "other kind"),
        ({"header": {"order": 5}}, "lacks terms"),
        ({"header": {"order": 10**9}}, "orders are out of range"),
        ({"header": {"masters": [1, 2]}}, "do not fit"),
        ({"header": {"inputs": []}}, "belongs to no input"),
        ({"header": {"drive_frequency": float("nan")}}, "not finite"),
        ({"header": {"probes": [{"name": "\ud800", "unit": ""}]}}, "Unicode"),
        ({"dynamics": lambda array: array * np.nan}, "not finite"),
        ({"dynamics": np.conj}, "does not oscillate"),
        ({"dynamics": lambda _: None}, "list of arrays"),
        ({"probes": lambda array: array[:, 1:]}, "shape"),
        ({"capacitance": np.ravel}, "shape"),
        ({"header": {"provenance": {"ranges": {"plate": "1 V"}}}}, "provenance.ranges.plate"),
        ({"exponents": lambda array: np.vstack([array, np.int8([4, 4, 0, 0, 0, 0])])}, "lower powers"),
        ({"exponents": np.negative}, "out of range"),
        ({"exponents": lambda array: np.delete(array, 1, axis=0)}, "conjugate"),
        ({"exponents": lambda array: array[[0, *range(len(array) - 1)]]}, "twice"),
    ],
)
def test_an_inconsistent_file_is_refused_with_its_cause(model, path, changes, message):
    with pytest.raises(InputError, match=message):
        load(rewrite(model, path, **changes))


def test_a_pickle_is_never_run(model, path, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    with pytest.raises(InputError, match="not an array of complex128"):
        load(rewrite(model, path, dynamics=lambda _: np.array([Trap()])))
    path.write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError, match="not a NumPy archive"):
        load(path)
    assert not (tmp_path / "sprung").exists()


def test_a_small_file_that_unpacks_to_a_large_one_is_refused(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("header.npy", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacks to more than 256 MB"):
        load(path)


def test_a_claimed_shape_is_not_allocated(path):
    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(claim, {"descr": "|u1", "fortran_order": False, "shape": (10**15,)})
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.npy", claim.getvalue())
    with pytest.raises(InputError, match=r"damaged.*ValueError"):
        load(path)


def test_a_missing_file_or_folder_is_named(model, tmp_path):
    with pytest.raises(InputError, match="no such model file"):
        load(tmp_path)
    with pytest.raises(InputError, match=r"nowhere.*cannot be written"):
        save(model, tmp_path / "nowhere" / "model.rom.npz")


def test_a_refused_save_leaves_the_earlier_file(model, path):
    save(model, path)
    with pytest.raises(InputError, match=r"cannot be saved.*not finite"):
        save(replace(model, dynamics=model.dynamics * np.nan), path)
    assert contents(load(path)) == contents(model)


def test_several_writers_of_one_path_never_show_a_partial_file(model, tmp_path):
    def save_and_load(writer):
        save(replace(model, provenance={"writer": np.int64(writer)}), tmp_path / "model.rom.npz")
        return load(tmp_path / "model.rom.npz").provenance["writer"]

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(save_and_load, range(24))) <= set(range(24))
    assert [each.name for each in tmp_path.iterdir()] == ["model.rom.npz"]
