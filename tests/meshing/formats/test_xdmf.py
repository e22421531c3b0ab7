"""XDMF from DOLFINx and from meshio gives the device that was drawn."""

import meshio
import numpy as np
import pytest
from meshing.formats.writers import saved_as_xdmf, saved_by_meshio
from sketches import assert_is_the_bridge, device_of, write_case

from emrom_fenicsx import InputError, read_mesh

# The bridge's tables for a mesh whose groups have no names.
BY_NUMBER = {
    "solid": {"1": {"young": "160 GPa", "poisson": 0.2, "density": "2330 kg/m^3"}},
    "air": {"region": 2},
    "support": {"3": "clamped"},
    "conductor": {"beam": {"region": 1}, "electrode": {"boundary": 5, "faces": 4, "gap": "0.5 um"}},
}


def saved_by_dolfinx(folder, encoding="HDF5"):
    """Save the bridge as a.xdmf in the folder."""
    from dolfinx.io import XDMFFile
    from dolfinx.io.gmsh import read_from_msh
    from mpi4py import MPI

    write_case(folder)
    data = read_from_msh(folder / "bridge.msh", MPI.COMM_SELF, gdim=2)
    with XDMFFile(MPI.COMM_SELF, folder / "a.xdmf", "w", XDMFFile.Encoding[encoding]) as file:
        file.write_mesh(data.mesh)
        file.write_meshtags(data.cell_tags, data.mesh.geometry)
        file.write_meshtags(data.facet_tags, data.mesh.geometry)


@pytest.mark.parametrize("encoding", ["HDF5", "ASCII"])
def test_from_dolfinx(tmp_path, encoding):
    saved_by_dolfinx(tmp_path, encoding)
    assert_is_the_bridge(device_of(tmp_path, None, "mesh.file='a.xdmf'", **BY_NUMBER))


def test_from_meshio_in_one_file(tmp_path):
    saved_as_xdmf(tmp_path / "a.xdmf", 1, 2)
    assert_is_the_bridge(device_of(tmp_path, None, "mesh.file='a.xdmf'", **BY_NUMBER))


def test_from_meshio_with_the_facets_apart(tmp_path):
    saved_as_xdmf(tmp_path / "a.xdmf", 2)
    saved_as_xdmf(tmp_path / "b.xdmf", 1)
    assert_is_the_bridge(device_of(tmp_path, None, "mesh={file='a.xdmf', facet_file='b.xdmf'}", **BY_NUMBER))


def test_a_truncated_or_missing_h5_file_is_named(tmp_path):
    saved_by_dolfinx(tmp_path)
    (tmp_path / "a.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:3000])
    with pytest.raises(InputError, match="HDF5 file is damaged or truncated"):
        read_mesh(tmp_path / "a.xdmf")
    (tmp_path / "a.h5").unlink()
    with pytest.raises(InputError, match=r"a\.h5, which does not exist"):
        read_mesh(tmp_path / "a.xdmf")


def test_two_attributes_that_could_be_the_tags_are_refused(tmp_path):
    mesh = meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])], cell_data={"part": [[1]], "rank": [[0]]})
    saved_by_meshio(tmp_path / "a.xdmf", mesh, data_format="XML")
    with pytest.raises(InputError, match='"part", "rank" could be the tags'):
        read_mesh(tmp_path / "a.xdmf")
