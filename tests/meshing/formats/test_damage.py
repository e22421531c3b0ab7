"""A damaged file gives a message, and never a crash."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from meshing.formats.writers import saved_as_xdmf, saved_by_gmsh

from emrom_fenicsx import InputError, read_mesh


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The bridge in every format. The last is Abaqus's, which has no end mark to show that it is truncated."""
    folder = tmp_path_factory.mktemp("samples")
    paths = [
        saved_by_gmsh(folder / f"{version}{binary}.msh", MshFileVersion=version, Binary=binary)
        for version in (2.2, 4.1)
        for binary in (0, 1)
    ]
    return [*paths, saved_as_xdmf(folder / "a.xdmf", 1, 2), saved_by_gmsh(folder / "a.inp")]


def test_a_truncated_file_is_refused(samples, tmp_path):
    for sample in samples[:-1]:
        data = sample.read_bytes()
        path = tmp_path / sample.name
        for size in range(20, len(data) - 2, 37):
            path.write_bytes(data[:size])
            with pytest.raises(InputError, match="truncated"):
                read_mesh(path)


@settings(max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_a_changed_byte_gives_a_mesh_or_a_message(samples, tmp_path, data):
    sample = data.draw(st.sampled_from(samples))
    damaged = bytearray(sample.read_bytes())
    damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.sampled_from(b"0123-9 \n\xff\0"))
    path = tmp_path / sample.name
    path.write_bytes(damaged)
    try:
        assert read_mesh(path).mesh.topology.dim == 2
    except InputError as error:
        assert sample.name in str(error)


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [("a.msh", 0, "is empty"), ("a.stl", 9, "format is not known"), ("a.msh", 5 * 10**9, "limit of 4,000 MB")],
)
def test_an_unusable_file_is_refused_unread(tmp_path, name, size, message):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size)
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / name)
